"""Codebooks for a sensor with only a comparator, each with the decode table that suits it best.

The previous word is taken exactly, and the words before it as normal noise.
"""

import math
from collections.abc import Iterator

import numpy as np

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers.scorer import Scorer
from pysim.support.bits import Floats, Ints, pattern
from pysim.support.probability import word_chances

# Thresholds, as shares of the way from the lowest mean reading to the highest.
_SEARCH_THRESHOLDS = np.linspace(0.1, 0.9, 9)
_FINAL_THRESHOLDS = np.linspace(0.02, 0.98, 97)
_MOST_K, _MOST_N = 3, 10  # a score takes time as 4^k · 2^n
_VARYING_WORDS = 10  # words further back add all but the same, whatever they were
_NEGLIGIBLE = 1e-4  # of the BER: a rule that saves less would only lengthen the spec
_LEAST_BER = 1e-300  # so that it has a logarithm


class ThresholdScorer(Scorer):
    def __init__(self, channel: Channel, fair: bool, n: int, k: int) -> None:
        super().__init__(channel, fair, n, k)
        self._old_means = self._means[2:].sum(axis=0)
        self._old_variances = self._variances[2:].sum(axis=0)

    @staticmethod
    def could_fit(n: int, k: int, flash: int, ram: int) -> bool:
        table_bytes = 1 << (n - 1)
        return k <= _MOST_K and n <= _MOST_N and table_bytes < flash

    def _risks(self, words: list[int], shares: Floats) -> Floats:
        """[threshold, decided message d, received word w]: what deciding d for w adds to the BER.

        That Bayes risk is Σ_m cost[d,m]·P(w | m), where P(w | m) is the mean over the previous
        message of a product over the slots, each a normal reading against the threshold.
        """
        from scipy.special import ndtr

        slots = self._slots[words]
        molecules, density = self._molecules(slots), slots.mean(axis=0)
        own, previous = slots @ self._means[0], slots @ self._means[1]
        older = density @ self._old_means
        mean = molecules * (own[:, None] + previous + older)  # [message, previous message, slot]
        counting_variance = (slots @ self._variances[0])[:, None] + slots @ self._variances[1]
        older_swings = (slots - density) @ self._means[2:_VARYING_WORDS]
        variance = (
            self._noise_variance
            + molecules * (counting_variance + density @ self._old_variances)
            + molecules**2 * (older_swings**2).sum(axis=0).mean(axis=0)
        )
        lowest, highest = molecules * (older + previous.mean(axis=0)).min(), mean.mean(axis=1).max()
        thresholds = lowest + shares * (highest - lowest)

        z = (thresholds[:, None, None, None] - mean) / np.sqrt(variance)
        slot_chances = np.stack([ndtr(z), ndtr(-z)], axis=-1)
        first_half = word_chances(slot_chances[..., : self.n // 2, :])
        second_half = word_chances(slot_chances[..., self.n // 2 :, :])
        # The product of the halves sums over the previous message.
        received = (first_half.swapaxes(2, 3) @ second_half).reshape(len(shares), len(words), -1)
        risks: Floats = self._costs @ received / len(words)
        return risks

    def _bers(self, words: list[int], risks: Floats) -> Floats:
        """At each threshold, when every received word gets the decision of least risk."""
        least = risks.min(axis=1)
        least[:, words] = risks[:, np.arange(len(words)), words]  # a codeword keeps its message
        bers: Floats = least.sum(axis=1)
        return bers

    def log_ber(self, words: list[int]) -> float:
        """At the best of a few thresholds. For uncoded bits on `paper` the true BER is 0.087:

        >>> from molcodec import load_channel
        >>> round(math.exp(ThresholdScorer(load_channel(), False, n=1, k=1).log_ber([0, 1])), 2)
        0.09
        """
        bers = self._bers(words, self._risks(words, _SEARCH_THRESHOLDS))
        return math.log(bers.min() + _LEAST_BER)

    def _decode_table(self, words: list[int]) -> Ints:
        by_threshold = self._risks(words, _FINAL_THRESHOLDS)
        risks = by_threshold[self._bers(words, by_threshold).argmin()]
        table: Ints = risks.argmin(axis=0)
        nearest, received = self._code(words, {}).decode_table, np.arange(1 << self.n)
        savings = risks[nearest, received] - risks[table, received]
        needs_no_rule = savings <= _NEGLIGIBLE * risks.min(axis=0).sum()
        table[needs_no_rule] = nearest[needs_no_rule]
        table[words] = np.arange(len(words))
        return table

    def open_codes(self, words: list[int]) -> Iterator[Code]:
        table = self._decode_table(words)
        differing = np.flatnonzero(table != self._code(words, {}).decode_table).tolist()
        rules = {pattern(word, self.n): pattern(table[word], self.k) for word in differing}
        yield self._code(words, rules)
