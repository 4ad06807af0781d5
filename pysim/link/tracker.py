"""The slot tracker, bit for bit as in firmware_c/tracker.c. A bin is half a slot."""

import math
from dataclasses import dataclass

WINDOW = 5
BIN_TICKS = 1 << 14
COUNT = 256
"""One count of the sensor, in the base and the range."""
FULL_LEVEL = 1 << 14
"""The level of a sample that is a whole range above the base."""
SWINGS = 32
"""The range, in usual swings of the signal."""
LEAST_RANGE = 2048
MOST_WEIGHT_SUM = 380
"""Of a row's sizes, so that its sum fits 16 bits."""
LEAST_SAMPLES, MOST_SAMPLES = 4, 256
"""In a slot."""


def smoothing_for(samples_per_slot: float) -> int:
    """The shift of a low-pass filter of about a quarter slot; a longer one would lose low bits."""
    return min(max(round(math.log2(samples_per_slot / 4)), 1), 4)


@dataclass(frozen=True)
class Tuning:
    sample_ticks: int
    bin_ticks: int
    smoothing: int
    history: int = 0
    """How many past slots choose the row."""
    rows: tuple[tuple[int, ...], ...] = ()
    shifts: tuple[int, ...] = ()
    """Left for the clock's and the gain's rows, right for the baseline's."""
    most_delay: int = 512
    """In ticks a slot. A low limit keeps a burst of errors from slipping the clock."""

    @classmethod
    def at(cls, samples_per_slot: float) -> "Tuning":
        """The clock and the filter, with no table yet."""
        ticks = round(2 * BIN_TICKS / samples_per_slot)
        return cls(ticks, round(ticks * samples_per_slot / 2), smoothing_for(samples_per_slot))


def limit(value: int, most: int) -> int:
    return max(-most, min(value, most))


class Tracker:
    def __init__(self, tuning: Tuning, until: int, base: int = 0, range_: int = 0) -> None:
        self.tuning, self.until, self.base, self.range = tuning, until, base, range_
        self.sum = self.level = self.drift = self.pattern = 0
        self.window = [0] * WINDOW

    def take(self, sample: int) -> bool:
        """True if the sample ended a bin."""
        tuning = self.tuning
        above = (sample * COUNT - self.base + 2**31) % 2**32 - 2**31
        size = min(FULL_LEVEL * max(above, ~above) // self.range, FULL_LEVEL - 1)
        self.level += (~size if above < 0 else size) - self.level >> tuning.smoothing
        self.until -= tuning.sample_ticks
        self.sum += self.level * tuning.sample_ticks
        if self.until > 0:
            return False
        later = self.level * -self.until
        self.window = [self.sum - later >> 14, *self.window[:-1]]
        self.sum = later
        self.until += tuning.bin_ticks + (self.drift >> 4)
        return True

    def _weigh(self, row: int, most: int) -> int:
        *weights, constant = self.tuning.rows[row]
        terms = (w * level >> 8 for w, level in zip(weights, self.window, strict=True))
        return limit(4 * constant + sum(terms), most)

    def decide(self) -> int:
        return int(self._weigh(self.pattern % (1 << self.tuning.history), 1) > 0)

    def move_levels(self, base: int, range_: int) -> None:
        """Move each by a share of the range, in 65536ths."""
        self.base = (self.base + (self.range * base >> 16)) % 2**32
        if self.range >= LEAST_RANGE if range_ < 0 else self.range < 1 << 30:
            self.range += self.range * range_ >> 16

    def follow(self, slot: int) -> None:
        """Learn from a slot that is known or has just been decided."""
        patterns, (clock, gain, base) = 1 << self.tuning.history, self.tuning.shifts
        self.pattern = (self.pattern << 1 | slot) % (2 * patterns)
        row = patterns + 3 * self.pattern
        delay = self._weigh(row, self.tuning.most_delay >> clock) << clock
        self.until += delay
        self.drift = limit(self.drift + (delay >> 3), 16000)
        self.move_levels(
            self._weigh(row + 2, 256 << base) >> base, self._weigh(row + 1, 2048 >> gain) << gain
        )
