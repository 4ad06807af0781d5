"""Intervals and bounds from counts, against scipy's distributions and closed forms."""

import numpy as np
import pytest
from scipy import stats

from pysim import error_rates, load_channel
from pysim.rates.counts import Counts
from pysim.support.probability import clopper_pearson


def counts_of(errors_by_segment, bits):
    errors = np.array(errors_by_segment)
    return Counts(
        bits=bits, errors=errors.sum(), segments=len(errors), squared_errors=(errors**2).sum()
    )


def binomial_interval(errors, bits):
    low = stats.beta.ppf(0.025, errors, bits - errors + 1)
    return low, stats.beta.ppf(0.975, errors + 1, bits - errors)


@pytest.mark.parametrize(("hits", "trials"), [(0, 9), (1, 9), (5, 20), (9, 9), (30, 10**6)])
def test_clopper_pearson_is_the_exact_binomial_interval(hits, trials):
    exact = stats.binomtest(hits, trials).proportion_ci(0.95, "exact")
    assert clopper_pearson(hits, trials - hits) == pytest.approx(tuple(exact), rel=1e-6)


def test_a_variance_from_few_segments_widens_the_interval_by_students_t():
    # The squared deviations from 20 add up to 650, and the binomial variance is 100 × 0.99.
    design_effect = (650 + 2**2) / (99 + 2)
    widening = (2.7764 / 1.9600) ** 2  # t with 4 degrees of freedom, and z
    effective = np.array([100, 10_000]) / (design_effect * widening)
    interval = counts_of([10, 30, 20, 5, 35], 10_000).interval(burst=2)
    assert interval == pytest.approx(binomial_interval(*effective), rel=1e-4)


def test_evenly_spread_errors_give_no_narrower_interval_than_independent_ones():
    interval = counts_of([1] * 5000, 10**6).interval(burst=1)
    assert interval == pytest.approx(binomial_interval(5000, 10**6), rel=1e-4)


def test_the_upper_bound_allows_for_all_the_bits_of_a_word_failing_together():
    clean = load_channel(taps=[1], molecules=100, noise_std=0, arrivals="mean")
    [row] = error_rates("hamming74", clean, method="simulate", threshold=50, max_bits=4 * 500)
    assert row["errors"] == 0
    assert row["ci_high"] == pytest.approx(1 - 0.025 ** (1 / 500))


def test_the_achievable_rate_of_long_messages_is_that_of_a_binary_symmetric_channel():
    [row] = error_rates("golay23", threshold=58, max_bits=6000)
    assert 0.01 < row["ber"] < 0.4
    capacity = 1 - stats.entropy([row["ber"], 1 - row["ber"]], base=2)
    assert row["achievable_rate"] == pytest.approx(capacity * 12 / 23)
