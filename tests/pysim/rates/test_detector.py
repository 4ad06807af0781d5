"""A user's own detector, and raw readings."""

from functools import partial

import numpy as np
import pytest

import molcodec as m


def above(code, channel, level=58):
    return lambda readings: readings >= level


def test_it_gets_the_counts_and_intervals_of_the_built_in_one_that_it_copies():
    how = {"sweep": "snr_db=10,20", "max_bits": 2e4}
    ours = m.error_rates("uncoded", receiver=above, jobs=2, **how)
    theirs = m.error_rates("uncoded", threshold=58, method="simulate", **how)
    for row, wanted in zip(ours, theirs, strict=True):
        assert (row["receiver"], row["errors"]) == ("above", wanted["errors"])
        assert row["ci_high"] == pytest.approx(wanted["ci_high"], rel=0.01)


def test_it_is_given_the_fair_channel_and_signed_readings():
    seen = []

    def spy(code, channel):
        return lambda r: seen.append((channel.slot, r.dtype)) or np.zeros(len(r) // code.n)

    m.error_rates("isi_mitigating", fair=True, receiver=spy, max_bits=100)
    assert set(seen) == {(0.5, np.dtype(np.int64))}


def test_detectors_are_told_apart_in_a_file_and_never_answered_from_it(here):
    level = [40]
    detectors = [
        partial(above, level=50),
        partial(above, level=70),
        lambda c, _: above(c, _, *level),
    ]
    rows = [m.error_rates("uncoded", receiver=d, output="r.csv")[0] for d in detectors]
    assert m.read_results("r.csv") == rows
    assert len({row["receiver"] for row in rows}) == 3
    level[0] = 58
    assert (
        m.error_rates("uncoded", receiver=detectors[2], output="r.csv")[0]["ber"] < rows[2]["ber"]
    )
    m.plot_error_rates("r.csv", None, "p.png")


@pytest.mark.parametrize(
    ("detector", "told"),
    [
        (lambda code, channel: None, "a function"),
        (lambda code, channel: lambda readings: readings > 9, "one for every 4"),
        (lambda code, channel: lambda readings: readings[::4] + 4, "from 0 to 3"),
    ],
)
def test_a_detector_that_breaks_the_contract_is_told_how(detector, told):
    with pytest.raises(m.InputError, match=told):
        m.error_rates("isi_mitigating", receiver=detector)


def test_transmit_is_seeded_and_has_the_channels_means():
    slots = np.tile([1, 0, 0], 3000)
    readings = m.transmit("paper", slots, seed=1)
    assert (readings == m.transmit("paper", slots, seed=1)).all()
    assert (readings != m.transmit("paper", slots)).any()
    assert readings.reshape(-1, 3).mean(axis=0)[:2] == pytest.approx([67.2, 48.3], abs=0.6)


@pytest.mark.parametrize(("lag", "chunk"), [(1, 1), (300, 1), (0, 97)])
def test_a_detector_may_hold_readings_back(lag, chunk):
    def late(code, channel):
        held = []

        def detect(readings):
            held.extend(readings)
            ready = max(len(held) - lag, 0) // chunk * chunk
            return [int(held.pop(0) > 30) for _ in range(ready)]

        return detect

    channel = m.load_channel(memory=0, snr_db=60, arrivals="mean")
    [row] = m.error_rates("uncoded", channel, receiver=late, max_bits=6000)
    assert (row["bits"], row["errors"], row["complete"]) == (6000, 0, True)


def test_a_detector_that_never_answers_is_refused():
    with pytest.raises(m.InputError, match="at most 1024 words late"):
        m.error_rates("uncoded", receiver=lambda code, channel: lambda readings: [])
