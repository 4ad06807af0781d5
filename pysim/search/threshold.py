"""Codebooks for a sensor with only a comparator, each with the decode table that suits it best.

The previous word is taken exactly, and the words before it as normal noise.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers import fit_receiver
from pysim.search.base import Scorer
from pysim.spec import with_receiver
from pysim.support.bits import Floats, Ints, pattern

_TRIED_THRESHOLDS = np.linspace(0.1, 0.9, 9)


class ThresholdScorer(Scorer):
    def __init__(self, channel: Channel, fair: bool, n: int, k: int) -> None:
        super().__init__(channel, fair, n, k)
        self._old_means = self._means[2:].sum(axis=0)
        self._old_variances = self._variances[2:].sum(axis=0)

    @staticmethod
    def could_fit(n: int, k: int, flash: int, ram: int) -> bool:
        return k <= 3 and n <= 10 and 1 << (n - 1) < flash

    def _risks(self, words: list[int], shares: Floats) -> Floats:
        """[threshold, decided message, received word]: what that choice adds to the BER."""
        slots = self._slots[words]
        molecules, density = self._molecules(slots), slots.mean(axis=0)
        own, before = slots @ self._means[0], slots @ self._means[1]
        old = density @ self._old_means
        mean = molecules * (own[:, None] + before + old)  # [message, previous message, slot]
        counting = (slots @ self._variances[0])[:, None] + slots @ self._variances[1]
        patterns = ((slots - density) @ self._means[2:10]) ** 2
        variance = (
            self._noise
            + molecules * (counting + density @ self._old_variances)
            + molecules**2 * patterns.sum(axis=0).mean(axis=0)
        )
        low = molecules * (old + before.mean(axis=0)).min()
        thresholds = low + shares * (mean.mean(axis=1).max() - low)
        z = (thresholds[:, None, None, None] - mean) / np.sqrt(variance)
        sides = np.stack([ndtr(z), ndtr(-z)], axis=-1)
        halves = []
        for part in np.split(sides, [self.n // 2], axis=3):
            chances = np.ones((*z.shape[:3], 1))
            for slot in range(part.shape[3]):
                chances = (chances[..., None] * part[..., slot, None, :]).reshape(*z.shape[:3], -1)
            halves.append(chances)
        received = (halves[0].swapaxes(2, 3) @ halves[1]).reshape(*z.shape[:2], -1)
        risks: Floats = self._costs @ received / len(words)
        return risks

    def _bers(self, words: list[int], risks: Floats) -> Floats:
        least = risks.min(axis=1)
        least[:, words] = risks[:, np.arange(len(words)), words]  # a codeword keeps its message
        bers: Floats = least.sum(axis=1)
        return bers

    def log_ber(self, words: list[int]) -> float:
        return math.log(self._bers(words, self._risks(words, _TRIED_THRESHOLDS)).min() + 1e-300)

    def _decode_table(self, words: list[int]) -> Ints:
        risks = self._risks(words, np.linspace(0.02, 0.98, 97))
        best = risks[self._bers(words, risks).argmin()]
        table: Ints = best.argmin(axis=0)
        # A rule for a word that all but never comes would only lengthen the spec.
        nearest, every = self._code(words, {}).decode_table, np.arange(1 << self.n)
        no_matter = best[nearest, every] - best[table, every] <= 1e-4 * best.min(axis=0).sum()
        table[no_matter] = nearest[no_matter]
        table[words] = np.arange(len(words))
        return table

    def finished(self, words: list[int]) -> Iterator[Code]:
        table = self._decode_table(words)
        differing = np.flatnonzero(table != self._code(words, {}).decode_table).tolist()
        code = self._code(words, {pattern(w, self.n): pattern(table[w], self.k) for w in differing})
        yield with_receiver(code, fit_receiver(code, self._channel_for(code)).table(), code.name)
