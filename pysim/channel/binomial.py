"""Exact draws of a sum of binomials, eight taps at a time.

Eight slots have 256 patterns, so each group of eight taps has 256 distributions, worked out once.
One random byte then settles most draws by table; the rest invert the distribution in full.
"""

from functools import lru_cache

import numpy as np

from pysim.channel.channel import Channel
from pysim.support.bits import Floats, Ints, to_bits

TAPS_PER_GROUP = 8
_CELLS = 256
_MOST_TABLED_DEVIATION = 40


class DirectGroup:
    """One draw a tap, for counts spread too widely to tabulate."""

    effort = 4.0

    def __init__(self, molecules: int, taps: Floats) -> None:
        self._molecules = molecules
        self._taps = taps

    def draw(self, patterns: Ints, rng: np.random.Generator) -> Ints:
        counts = np.zeros(len(patterns), np.int64)
        for age, tap in enumerate(self._taps):
            sent = np.flatnonzero(patterns >> age & 1)
            counts[sent] += rng.binomial(self._molecules, tap, len(sent))
        return counts


class TabledGroup:
    effort = 0.15

    def __init__(self, molecules: int, taps: Floats) -> None:
        mean = molecules * taps.sum()
        self._width = (
            int(mean + 10 * np.sqrt(mean)) + 20
        )  # the tail beyond it has probability under 1e-20
        turns = np.exp(-2j * np.pi * np.arange(self._width // 2 + 1) / self._width)
        spectra = np.ones((_CELLS, len(turns)), complex)
        for sent, tap in zip(to_bits(np.arange(_CELLS), 8).T[::-1], taps, strict=False):
            spectra[sent == 1] *= (1 - tap + tap * turns) ** molecules
        below = np.cumsum(np.maximum(np.fft.irfft(spectra, self._width), 0), axis=1)
        # Adding its pattern to each distribution makes them all one sorted array.
        self._below = (below / below[:, -1:] + np.arange(_CELLS)[:, None]).ravel()
        edges = np.arange(_CELLS * _CELLS + 1) / _CELLS
        first = np.searchsorted(self._below, edges[:-1], side="right")
        last = np.searchsorted(self._below, edges[1:], side="left")
        self._settled = np.where(first == last, first % self._width, -1).astype(np.int16)

    def draw(self, patterns: Ints, rng: np.random.Generator) -> Ints:
        random = rng.bit_generator.random_raw(len(patterns) // 8 + 1).view(np.uint8)
        cells = patterns.astype(np.uint16) << 8 | random[: len(patterns)]
        counts: Ints = self._settled.take(cells)
        unsettled = np.flatnonzero(counts < 0)
        levels = (cells[unsettled] + rng.random(len(unsettled))) / _CELLS
        counts[unsettled] = np.searchsorted(self._below, levels, side="right") % self._width
        return counts


@lru_cache(maxsize=2)
def tap_groups(channel: Channel) -> list[DirectGroup | TabledGroup]:
    groups: list[DirectGroup | TabledGroup] = []
    for start in range(0, channel.kept_memory + 1, TAPS_PER_GROUP):
        taps = channel.fractions[start : start + TAPS_PER_GROUP]
        is_wide = channel.molecules * taps.sum() > _MOST_TABLED_DEVIATION**2
        groups.append((DirectGroup if is_wide else TabledGroup)(channel.molecules, taps))
    return groups
