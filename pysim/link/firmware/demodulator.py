"""From samples to levels, and the loops: bit for bit as in firmware_c/demodulator.c."""

import numpy as np

from pysim.link.firmware.fixed_point import move, scale, weigh
from pysim.link.firmware.settings import (
    BIN_TICKS,
    FULL_LEVEL,
    GEAR_SLOTS,
    LEAST_RANGE,
    LOOP_LAG,
    MOST_TAPS,
    PREDICTORS,
    Settings,
)
from pysim.support.bits import to_bits

_DRIFT_LIMIT = 8
_MOST_TIMING_ERROR, _MOST_GAIN_ERROR = 1536, 384


class Demodulator:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.phase = self.drift = self.offset = self.range = self.age = 0
        self.is_mid_slot = False
        self.levels = [0] * (2 * LOOP_LAG + 2)
        self._sums, self._weights, self._means = [0, 0], [0, 0], [0] * (PREDICTORS + 1)
        # The response to each pattern of the newer eight slots, and of the older eight.
        taps = np.pad(settings.response, [(0, MOST_TAPS - len(settings.response)), (0, 0)])
        patterns = to_bits(np.arange(256), 8)[:, ::-1]
        self._newer: list[list[int]] = (patterns @ taps[:8]).tolist()
        self._older: list[list[int]] = (patterns @ taps[8:]).tolist()

    def take_sample(self, sample: int) -> int | None:
        """The whitened bin that the sample ends, if it ends one."""
        sums, weights = self._sums, self._weights
        to_next = max(self.phase, 0) >> 16
        sums[0] += sample * (256 - to_next)
        sums[1] += sample * to_next
        weights[0] += 256 - to_next
        weights[1] += to_next
        self.phase += self.settings.sample_ticks
        if self.phase < BIN_TICKS:
            return None
        self._means = [*self._means[1:], (sums[0] << 12) // weights[0]]
        self._sums, self._weights = [sums[1], 0], [weights[1], 0]
        self.phase -= BIN_TICKS + (self.drift >> 8)
        return sum(map(scale, self._means, self.settings.whitening))

    def take_level(self, whitened: int) -> bool:
        """True if it ends a slot."""
        above = whitened - self.offset
        size = min(abs(above) * FULL_LEVEL // self.range, FULL_LEVEL - 1)
        self.levels = [*self.levels[1:], -size if above < 0 else size]
        self.is_mid_slot = not self.is_mid_slot
        return not self.is_mid_slot

    def _respond(self, slots: int, column: int) -> int:
        return self._newer[slots & 255][column] + self._older[slots >> 8][column]

    def expected_level(self, slots: int, half: int) -> int:
        return self._respond(slots, half) - self.settings.mean_level

    def errors(self, slots: int) -> tuple[int, int]:
        """Of the newest slot's two levels."""
        first, second = self.levels[-2:]
        return first - self.expected_level(slots, 0), second - self.expected_level(slots, 1)

    def _gear(self) -> tuple[int, ...]:
        return self.settings.gears[(self.age // GEAR_SLOTS).bit_length()]

    def move_offset(self, share: int) -> None:
        self.offset = move(self.offset, scale(self.range, share))

    def follow_levels(self, slots: int) -> int:
        """Steer the gain and the offset, and return how early the signal was, in 1/4096 slots."""
        self.age = min(self.age + 1, 255)
        if self.age <= LOOP_LAG:
            return 0
        slots >>= LOOP_LAG
        timing_error = gain_error = offset_error = 0
        for half in (0, 1):
            expected = self.expected_level(slots, half)
            error = weigh(self.levels[half] - expected, 1 << 8, self.settings.most_error)
            timing_error += weigh(error, self._respond(slots, 2 + half), _MOST_TIMING_ERROR)
            gain_error += weigh(error, expected, _MOST_GAIN_ERROR)
            offset_error += error
        self.move_offset(offset_error)
        share = weigh(gain_error, self._gear()[2], 0x7FFF)
        if share > 0 or self.range > LEAST_RANGE:
            self.range = move(self.range, scale(self.range, share))
        return timing_error

    def follow_clock(self, early: int) -> None:
        phase_gain, drift_gain, _ = self._gear()
        self.drift = move(self.drift, -early * drift_gain, _DRIFT_LIMIT)
        self.phase = move(self.phase, early * phase_gain)
