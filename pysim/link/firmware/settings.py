"""A demodulator's integer settings. firmware_c/demodulator.c explains the scales."""

from dataclasses import dataclass

BIN_TICKS = 1 << 24
"""A bin is half a slot."""
PREDICTORS = 4
LOOP_LAG = 2
MOST_TAPS = 16
NOISE_SLOTS = 3
GEARS, GEAR_SLOTS = 6, 8
LEVEL_RMS, FULL_LEVEL = 256, 1 << 12
COUNT = 256
"""One count of the sensor, in a whitened bin, the offset and the range."""
LEAST_RANGE, MOST_RANGE = 1 << 10, 1 << 29
LEAST_SAMPLES, MOST_SAMPLES = 4, 256
"""In a slot."""

Rows = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Settings:
    sample_ticks: int
    predictor: tuple[int, ...]
    """The share of each earlier bin that whitening takes away, in 1/2^12."""
    response: Rows
    """For a 1 so many slots back: the level in each bin, and then the slope in each."""
    mean_level: int
    most_error: int
    """That the loops take from one level."""
    noise: Rows
    """For each pattern of the last slots: 2^11 over each bin's deviation, and 64·Σ ln variance."""
    gears: Rows
    """The gains of the loops for the phase, the drift and the range, as they age."""

    @property
    def whitening(self) -> tuple[int, ...]:
        """The filter's coefficients, from the oldest bin to the newest, in 1/2^12."""
        return (*(-share for share in reversed(self.predictor)), 1 << 12)
