import numpy as np
import pytest

import pysim
from pysim import InputError, Recording, calibrate

TAPS = np.array([60, 35, 15, 6])
SENT = np.random.default_rng(0).integers(2, size=400)


def recorded(gain=1.0, bend=lambda y: y, scale=1.0, slot=20.16):
    slots = np.floor((np.arange(8600) + 0.5 - 333) / slot).astype(int) + 20
    levels = np.pad(np.convolve(SENT, TAPS), (20, 50))[slots] * gain ** np.linspace(-0.5, 0.5, 8600)
    noise = 5 * np.random.default_rng(1).standard_normal(8600)
    return Recording(scale * (200 + bend(levels) + noise), start=1000, step=0.5)


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_it_finds_the_channel_that_made_the_recording(tmp_path, scale):
    fit = calibrate(recorded(scale=scale), 10, SENT)
    assert fit.offset == pytest.approx(1000 + 333 / 2, abs=0.4)
    assert fit.slot == pytest.approx(10.08, abs=0.002)
    assert fit.baseline / scale == pytest.approx(200, abs=1)
    assert fit.channel.means[:4] / fit.scale / scale == pytest.approx(TAPS, abs=1.5)
    assert fit.noise / scale == pytest.approx(5 / 20**0.5, rel=0.3)
    assert (fit.warnings, fit.explained > 0.99) == ([], True)
    (tmp_path / "c.toml").write_text(fit.channel_text())
    [row] = pysim.error_rates("uncoded", tmp_path / "c.toml")
    assert row["threshold"] / fit.scale / scale == pytest.approx(200 + TAPS.sum() / 2, abs=2)


def test_it_warns_of_drift_and_of_saturation():
    drifting = calibrate(recorded(gain=3), 10, SENT)
    assert drifting.gain_drift == pytest.approx(2.8, rel=0.1)
    assert any("gain drifts" in warning for warning in drifting.warnings)
    clipped = calibrate(recorded(bend=lambda y: 70 * np.tanh(y / 60)), 10, SENT)
    assert any("saturates" in warning for warning in clipped.warnings)


@pytest.mark.parametrize(
    ("recording", "slot", "train", "told"),
    [
        (Recording(np.ones(9000)), 10, None, "flat"),
        (Recording(np.arange(9000.0)), 10, None, "only a clock"),
        (recorded(), 30, None, "too short"),
        (recorded(), 0.01, None, "shorter than"),
        (recorded(), -1, None, "--slot"),
        (recorded(), 10, 23, "--train"),
        (recorded(), 10, 401, "--train"),
        (recorded(scale=-1), 10, None, "does not rise"),
    ],
)
def test_what_cannot_be_fitted_is_refused(recording, slot, train, told):
    with pytest.raises(InputError, match=told):
        calibrate(recording, slot, SENT, train)
