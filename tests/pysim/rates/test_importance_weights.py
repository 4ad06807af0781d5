"""How importance sampling adds up its trials, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from pysim import error_rates, fit_receiver, load_channel, load_code
from pysim.rates.importance.sampler import Sampler
from pysim.rates.importance.weighted import WeightedCounts


def one_tap_sampler(noise_std, max_bits):
    """Uncoded levels 100 apart, with one tap as large for the feedback receiver to cancel."""
    channel = load_channel(
        taps=[0.5, 0.5], molecules=200, arrivals="mean", baseline=1000, noise_std=noise_std
    )
    code = load_code({"encode": {"0": "0", "1": "1"}, "receiver": {"kind": "feedback"}})
    receiver = fit_receiver(code, load_channel(channel, noise_std=5))
    return Sampler(code, channel, receiver, 0, max_bits, None)


def test_batches_of_one_size_draw_different_trials():
    sampler = one_tap_sampler(noise_std=10, max_bits=10**6)
    first, second = sampler.run_batch(0), sampler.run_batch(1)
    assert first.bits == second.bits
    assert first.bit_errors != second.bit_errors


def test_the_rate_with_error_propagation_is_that_of_the_markov_chain():
    after_right = stats.norm.sf(50, scale=50)
    after_wrong = stats.norm.sf([50 - 100, 50 + 100], scale=50).mean()
    sampler = one_tap_sampler(noise_std=50, max_bits=10**6)
    row = sampler.results(sampler.run_batch(0), {})
    assert row["ber"] == pytest.approx(after_right / (1 + after_right - after_wrong), rel=0.05)


def test_batches_add_up_to_the_gamma_interval_of_all_their_trials():
    weights = np.array([0.5, 4, 1, 0.25])
    batches = (
        WeightedCounts(words=250, bit_errors=weight, spread=weight, heaviest=weight)
        for weight in weights
    )

    def quantile(share, errors):
        mean, variance = errors.sum(), (errors**2).sum()
        return stats.gamma.ppf(share, mean**2 / variance, scale=variance / mean) / (2 * 1000)

    # Fay and Feuer's upper limit has one more trial, of the greatest weight.
    expected = quantile(0.025, weights), quantile(0.975, np.append(weights, 4))
    assert sum(batches, WeightedCounts()).interval(k=2) == pytest.approx(expected)


def test_the_achievable_rate_of_a_code_that_seldom_errs_is_its_rate():
    channel = load_channel(slot=4, molecules=3000, noise_std=7)
    [row] = error_rates("hamming74", channel, method="importance", max_bits=4000)
    assert row["ber"] < 1e-9
    assert row["achievable_rate"] == pytest.approx(4 / 7)
