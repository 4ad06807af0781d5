import csv
import itertools

import numpy as np
import pytest
from scipy import stats

import pysim
from pysim import InputError, error_rates, load_channel, load_code
from pysim.receivers.threshold.exact import Analysis
from pysim.support.bits import to_bits
from tests.support import EXAMPLES, outside_data, random_code, slow


def test_every_row_of_the_independent_calculation():
    with outside_data("reference/ber.csv").open() as file:
        for want in csv.DictReader(file):
            channel = load_channel(**{key: want[key] for key in ("molecules", "memory", "snr_db")})
            [row] = error_rates(want["code"], channel, method="exact")
            assert row["threshold"] == int(want["threshold"])
            assert row["ber"] == pytest.approx(float(want["ber"]), rel=1e-6, abs=0)
            assert row["achievable_rate"] == pytest.approx(float(want["achievable_rate"]), abs=1e-6)


@pytest.mark.parametrize(
    ("code", "molecules", "memory", "snr_db", "threshold", "ber", "rate"),
    [
        ("isi_mitigating", 1000, 1, 10, 35, 7.000491e-02, 0.329756),
        ("isi_mitigating", 4000, 5, 24, 213, 1.173413e-03, 0.493844),
        ("isi_free", 1000, 3, 20, 115, 2.748581e-01, 0.170749),
        ("isi_free", 300, 3, 16, 34, 3.296702e-01, 0.121084),
        ("repetition3", 1000, 1, 20, 44, 3.120014e-11, 0.333333),
        ("repetition3", 1000, 5, 20, 90, 4.102707e-03, 0.320527),
        ("uncoded", 1000, 1, 30, 58, 5.474328e-02, 0.694063),
        ("uncoded", 300, 3, 16, 23, 1.836093e-01, 0.312969),
    ],
)
def test_values_from_an_independent_calculation(
    code, molecules, memory, snr_db, threshold, ber, rate
):
    [row] = error_rates(code, load_channel(molecules=molecules, memory=memory, snr_db=snr_db))
    assert (row["method"], row["threshold"]) == ("exact", threshold)
    assert row["ber"] == pytest.approx(ber, rel=1e-6, abs=0)
    assert row["achievable_rate"] == pytest.approx(rate, abs=1e-6)


def test_digits_hold_at_1e_26():
    [row] = error_rates("repetition3", load_channel(snr_db=30))
    assert row["ber"] == pytest.approx(1.601344e-26, rel=1e-6, abs=0)


@pytest.mark.parametrize("arrivals", ["gaussian", "poisson"])
def test_against_a_plain_sum_over_messages_and_words(arrivals):
    code = random_code(3, 3, 2, rules=2)
    channel = load_channel(memory=4, molecules=300, noise_std=3, arrivals=arrivals, baseline=2)
    ber = wer = 0
    for messages in itertools.product(range(4), repeat=3):
        slots = to_bits(pysim.encode(code, messages), 3).ravel()
        mean, variance = (np.convolve(slots, t)[6:9] for t in (channel.means, channel.variances))
        one = stats.norm.sf(25 - 2, mean, np.sqrt(variance + 9))
        if arrivals == "poisson":
            counts = np.arange(300)[:, None]
            one = (stats.poisson.pmf(counts, mean) * stats.norm.sf(24.5 - 2, counts, 3)).sum(axis=0)
        for word in range(8):
            chance = np.where(to_bits(word, 3), one, 1 - one).prod() / 64
            wrong = int(pysim.decode(code, word)[0] ^ messages[-1]).bit_count()
            ber, wer = ber + chance * wrong / 2, wer + chance * (wrong > 0)
    rates = Analysis(code, channel).rates(25)
    assert (rates.ber, rates.wer) == pytest.approx((ber, wer), rel=1e-9)


@pytest.mark.parametrize(
    "code", ["isi_free", "hamming74", EXAMPLES / "alternating.toml", random_code(5, 5, 2, states=3)]
)
@pytest.mark.parametrize(
    "changes",
    [
        {"memory": 4},
        slow({"molecules": 9000, "snr_db": 9}),
        {"molecules": 60, "noise_std": 0, "arrivals": "poisson"},
    ],
)
def test_the_best_threshold_is_the_best_of_all(code, changes):
    code, channel = load_code(code), load_channel(**changes)
    analysis, found = Analysis(code, channel), pysim.fit_receiver(code, channel).threshold
    every = [analysis.rates(t).ber for t in range(1, int(2 * channel.means.sum()) + 5)]
    assert every[found - 1] == min(every)


def test_a_channel_that_carries_nothing_is_a_coin_toss():
    for method in ("exact", "simulate"):
        [row] = error_rates(
            "isi_mitigating", load_channel(molecules=0, noise_std=5), method=method, max_bits=10**5
        )
        assert row["ber"] == pytest.approx(0.5, abs=0.01)
        assert row["achievable_rate"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("code", "changes", "more"),
    [
        ("uncoded", {"memory": 18}, {}),
        ("isi_mitigating", {"memory": 199}, {}),
        ("uncoded", {"arrivals": "binomial"}, {}),
        ("golay23", {}, {}),
        ("uncoded", {}, {"receiver": "feedback"}),
    ],
)
def test_what_is_not_exact_is_refused_or_simulated(code, changes, more):
    channel = load_channel(**changes)
    with pytest.raises(InputError, match="--method simulate"):
        error_rates(code, channel, method="exact", **more)
    assert error_rates(code, channel, max_bits=1000, **more)[0]["method"] == "simulate"


def test_the_largest_exact_case():
    assert error_rates("uncoded", load_channel(memory=17), threshold=110)[0]["method"] == "exact"
