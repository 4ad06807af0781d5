"""A demodulator's integer settings. firmware_c/demodulator.c defines bins and levels."""

from dataclasses import dataclass

BIN_TICKS = 1 << 24
"""A bin is half a slot."""
PREDICTOR_ORDER = 4
LOOP_DELAY = 2
"""In slots: the loops use decisions this old."""
MAX_TAPS = 16
NOISE_SLOTS = 3
"""The noise's variance depends on so many of the last slots."""
BANDWIDTHS, FIRST_BANDWIDTH_SLOTS = 6, 8
"""The loops narrow after 8, 16, 32, 64 and 128 slots."""
LEVEL_RMS, FULL_LEVEL = 256, 1 << 12
COUNT = 256
"""One count of the sensor in Q8, the scale of a whitened bin, the offset and the AGC."""
MIN_AGC_SCALE, MAX_AGC_SCALE = 1 << 10, 1 << 29
MIN_SAMPLES, MAX_SAMPLES = 4, 256
"""In a slot."""

Rows = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Settings:
    sample_ticks: int
    predictor: tuple[int, ...]
    """The linear predictor's coefficients in Q12, newest bin first."""
    response: Rows
    """For a 1 so many slots back: the level in each bin, and then the slope in each."""
    mean_level: int
    max_level_error: int
    """The loops clamp a level's error to this."""
    noise: Rows
    """For each pattern of the last slots: 2^11 over each bin's deviation, and 64·Σ ln variance."""
    loop_gains: Rows
    """For each loop bandwidth: the gains for the phase (Q13), the drift (Q20) and the AGC (Q15)."""

    @property
    def whitening(self) -> tuple[int, ...]:
        """The prediction-error filter's coefficients in Q12, oldest bin first."""
        return (*(-coefficient for coefficient in reversed(self.predictor)), 1 << 12)
