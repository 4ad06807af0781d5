from dataclasses import replace

import numpy as np
import pytest

from pysim import InputError, error_rates, fit_receiver, load_channel, load_code
from pysim.channel.arrivals import open_stream


def test_fair_gives_every_code_the_same_span_of_the_tail():
    rows = error_rates(["uncoded", "isi_mitigating", "repetition3"], fair=True)
    assert [row["ber"] for row in rows] == pytest.approx([0.0866, 0.207, 0.309], rel=2e-3)
    assert [row["used_memory"] for row in rows] == [1, 3, 5]
    assert [row["used_molecules"] for row in rows] == [1000, 1000, 333]
    assert rows[1]["bits_per_second"] == rows[1]["achievable_rate"] / 0.5
    assert (rows[1]["slot"], rows[1]["used_slot"]) == (1, 0.5)


def test_fair_may_go_past_the_limit_on_memory():
    given = load_channel("long_tail", memory=4095)
    fair = load_channel(given.fair_for(load_code("repetition3")), noise_std=1)
    assert fair.memory == 12287
    assert fair.fractions.sum() + fair.far_fraction == pytest.approx(given.fractions.sum())


@pytest.mark.parametrize("arrivals", ["gaussian", "binomial", "poisson", "multinomial", "mean"])
def test_the_whole_tail_has_the_mean_and_variance_of_every_molecule(arrivals):
    code = load_code("isi_mitigating")
    channel = load_channel("rlim", memory="all", molecules=2000, arrivals=arrivals).for_code(code)
    slots = np.tile([1, 0, 0, 0], 6000)  # as dense as the code
    readings = open_stream(channel, np.random.default_rng(0)).levels(slots)[2000:].reshape(-1, 4)
    assert readings.sum(axis=1).mean() == pytest.approx(2000 * 5 / (5 + 5), abs=1.5)
    taps = channel.first_taps(100_000).reshape(-1, 4)
    variance = 1000 - 2000 * (taps**2).sum() * (arrivals != "poisson")
    assert readings.var(axis=0).sum() == pytest.approx(
        variance * (arrivals != "mean"), rel=0.04, abs=0.01
    )


@pytest.mark.parametrize("receiver", ["threshold", "feedback"])
def test_receivers_are_fitted_to_the_whole_tail(receiver):
    how = {"receiver": receiver, "fair": True, "max_errors": 2000}
    whole, long = (load_channel("rlim", arrivals="gaussian", memory=m) for m in ("all", 4095))
    [row], [near] = (error_rates("isi_mitigating", each, **how) for each in (whole, long))
    assert row["ber"] == pytest.approx(near["ber"], rel=0.12)
    assert (row["memory"], row["used_memory"]) == ("all", "all")


def test_a_pulse_gives_the_geometrys_rates_under_fair_and_bare_taps_a_warning():
    geometry = load_channel("paper", memory=2)
    taps = load_channel(geometry, taps=geometry.fractions)
    fine = load_channel(taps, pulse=geometry.at_rate(1, 8).fractions)
    [true], [guessed], [known] = (
        error_rates("isi_mitigating", each, fair=True) for each in (geometry, taps, fine)
    )
    assert known["ber"] == pytest.approx(true["ber"], rel=1e-9)
    assert (known["warnings"], guessed["warnings"][:17]) == ("", "interpolated taps")
    for pulse in ([0.1] * 4, [0.01] * 6):
        with pytest.raises(InputError, match="pulse: it should split"):
            load_channel(taps, pulse=pulse)


def test_replace_is_honoured_or_refused():
    assert replace(load_channel(), noise_std=100).noise == 100
    assert replace(load_channel("long_tail"), snr_db=0).noise == load_channel("long_tail").means[0]
    assert replace(load_channel(), memory="all").far_fraction > 0
    for key, value in {"molecules": -1, "arrivals": "poison", "taps": (0.5,), "slot": None}.items():
        with pytest.raises(InputError, match=key):
            fit_receiver("uncoded", replace(load_channel(), **{key: value}))
