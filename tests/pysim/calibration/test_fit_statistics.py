"""The noise and the explained variance of a fit, against the noise that was added."""

import numpy as np
import pytest

from pysim import Recording, calibrate, transmit
from pysim.calibration.response import fit_response

SENT = np.random.default_rng(0).integers(2, size=400)


def test_the_calibrated_channel_is_as_noisy_as_the_recording():
    levels = np.convolve(SENT, [60, 30])
    samples = np.pad(np.repeat(levels, 16), 160) + 500.0
    samples += np.random.default_rng(1).normal(0, 32, len(samples))
    fit, noise = calibrate(Recording(samples), 16, SENT), 32 / np.sqrt(16)
    silence = transmit(fit.channel, [0] * 4000)
    assert silence.std() / fit.scale == pytest.approx(noise, rel=0.15)
    assert fit.explained == pytest.approx(levels.var() / (levels.var() + noise**2), abs=0.015)
    # With 7.1% more noise, two standard errors, Q(4.265/1.071) is 3.4 times Q(4.265).
    assert float(fit.precision_text().split()[-1]) == pytest.approx(3.4, rel=0.2)


@pytest.mark.slow
def test_the_noise_is_not_underestimated_when_many_taps_are_fitted_to_few_slots():
    slots, rng = SENT[:40], np.random.default_rng(1)
    levels = np.convolve(slots, np.full(13, 20))[:40]
    fits = [fit_response(slots, rng.normal(levels, 1), memory=12) for _ in range(20)]
    assert np.mean([fit.noise**2 for fit in fits]) == pytest.approx(1, abs=0.15)
