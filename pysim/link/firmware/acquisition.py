"""The search for a preamble: bit for bit as in firmware_c/acquisition.c."""

from dataclasses import dataclass
from operator import mul

from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.fixed_point import move, scale, weigh
from pysim.link.firmware.settings import PREDICTORS

MATCHED_SLOTS = 24
SHAPE_BINS = 40
"""The last of those slots' bins: as many as RAM has room for."""
SHAPE_PEAK = 10
"""So that a match fits 16 bits."""
MEAN_SHARE = 4096
"""In 1/2^16."""
_MOST_BIN, _FAINT_ENERGY = 36, 324
_MOST_REFINEMENT = 896


@dataclass(frozen=True)
class Template:
    """What the preamble looks like on a channel."""

    shape: tuple[int, ...]
    """Its first slots as whitened bins less their running mean, newest first."""
    least_likeness: int
    timing_per_lean: int
    range_per_match: int
    offset_at_match: int
    most_misfit: int
    """Of its other slots, past which a match was a false alarm."""


class Search:
    def __init__(self, template: Template) -> None:
        self._template, self._bins = template, [0] * SHAPE_BINS
        self._mean = self._exponent = self._bins_seen = self.likeness = self._last_likeness = 0
        self._likeness_before: int | None = None  # of the bin before a match that is new

    def _keep(self, whitened: int) -> None:
        if self._bins_seen <= PREDICTORS:
            self._bins_seen, self._mean = self._bins_seen + 1, whitened
        above = whitened - self._mean
        self._mean = move(self._mean, scale(above, MEAN_SHARE))
        while abs(above >> self._exponent) > _MOST_BIN:
            self._exponent += 1
            self._bins = [each >> 1 for each in self._bins]
        self._bins = [above >> self._exponent, *self._bins[:-1]]

    def _match(self) -> tuple[int, int]:
        """The bins times the shape, and the square of that over the bins' energy."""
        match = sum(map(mul, self._bins, self._template.shape))
        energy = sum(map(mul, self._bins, self._bins))
        likeness = match**2 // energy if match > 0 else 0
        if energy <= _FAINT_ENERGY and self._exponent:
            self._exponent -= 1
            self._bins, match = [2 * each for each in self._bins], 2 * match
        return match, likeness

    def _lock(self, demodulator: Demodulator, match: int) -> None:
        size = scale(match << 8, self._template.range_per_match) + 1
        for _ in range(self._exponent):
            size = move(size, size)
        demodulator.range, demodulator.offset = size, self._mean
        demodulator.drift, demodulator.age, demodulator.is_mid_slot = 0, 0, False
        demodulator.move_offset(self._template.offset_at_match)

    def acquire(self, demodulator: Demodulator, whitened: int) -> bool:
        """True at the best match so far, from which the demodulator starts afresh."""
        self._keep(whitened)
        match, likeness = self._match()
        is_best = likeness >= self._template.least_likeness and likeness > self.likeness
        if is_best:
            self.likeness, self._likeness_before = likeness, self._last_likeness
            self._lock(demodulator, match)
        elif self._likeness_before is not None:
            lean, self._likeness_before = self._likeness_before - likeness, None
            early = weigh(lean, self._template.timing_per_lean, _MOST_REFINEMENT)
            demodulator.phase = move(demodulator.phase, early << 13)
        self._last_likeness = likeness
        return is_best
