"""Codebooks for the feedback receiver, judged by a union bound over their pairs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.word_response import isi_matrix
from pysim.codes.code import Code
from pysim.receivers.feedback.receiver import MAX_HISTORY
from pysim.receivers.scorer import Scorer

_HISTORIES = (MAX_HISTORY, 24, 16, 12, 8, 4, 1)  # tried in turn, until the receiver fits
_TINY = 1e-300  # keeps the distance at 0 on a channel that carries nothing
_MOST_K = 5  # a score takes time as 4^k


class FeedbackScorer(Scorer):
    kind = "feedback"

    def __init__(
        self, channel: Channel, fair: bool, n: int, k: int, history: int = MAX_HISTORY
    ) -> None:
        super().__init__(channel, fair, n, k)
        self._past_variance = self._variances[1:].sum(axis=0)
        uncancelled = self._unit.means
        uncancelled[: history + 1] = 0
        leaks = np.array([isi_matrix(uncancelled, n, back) for back in range(1, len(self._means))])
        # [slot read, pair of slots sent]: times the codewords' covariance, it gives a variance.
        self._leak_products = np.einsum("bij,blj->jil", leaks, leaks).reshape(n, -1)
        self._pairs = np.triu_indices(1 << k, 1)
        self._pair_costs = 2 * self._costs[self._pairs]  # either may be taken for the other

    @staticmethod
    def could_fit(n: int, k: int, flash: int, ram: int) -> bool:
        weight_bytes, reading_bytes = n << k, 2 * n
        return k <= _MOST_K and weight_bytes < flash and reading_bytes < ram

    def log_ber(self, words: list[int]) -> float:
        """ln Σ cost[a,b]·Q(d[a,b]) over pairs of codewords, with right past decisions.

        For the means μ and deviations σ of each slot j, d² = Σ_j ((μ_aj − μ_bj)/(σ_aj + σ_bj))².
        The tail that the receiver leaves moves all the slots together, by a deviation τ_j. With
        the weights w_j = (μ_aj − μ_bj)/(σ_aj + σ_bj)², d becomes d²/√(d² + (2·Σ_j w_j·τ_j)²).
        Slow noise, of covariance C_ij between two slots, adds 4·Σ w_i·C_ij·w_j under the root.

        >>> from molcodec import load_channel
        >>> channel = load_channel(taps=[1], molecules=40, noise_std=10)
        >>> round(math.exp(FeedbackScorer(channel, False, n=1, k=1).log_ber([0, 1])), 3)  # Q(2)
        0.023
        """
        from scipy.special import log_ndtr

        slots = self._slots[words]
        molecules = self._molecules(slots)
        means = slots @ self._means[0]
        past_variance = slots.sum(axis=0) @ self._past_variance / len(slots)
        counting_variances = slots @ self._variances[0] + past_variance
        deviations = np.sqrt(self._noise_variance + molecules * counting_variances)

        centred = slots - slots.sum(axis=0) / len(slots)
        covariance = centred.T @ centred / len(slots)
        leak_deviations = molecules * np.sqrt(np.abs(self._leak_products @ covariance.ravel()))

        a, b = self._pairs
        gaps = molecules * (means[a] - means[b])
        weights = gaps / (deviations[a] + deviations[b]) ** 2
        squared_distances = np.einsum("pj,pj->p", weights, gaps)
        variances = squared_distances + (2 * weights @ leak_deviations) ** 2 + _TINY
        if self._noise_covariances is not None:
            variances += 4 * np.einsum("pj,pj->p", weights @ self._noise_covariances, weights)
        spreads = np.sqrt(np.maximum(variances, _TINY))
        log_chances = log_ndtr(-squared_distances / spreads)
        largest = log_chances.max()  # taken out of the sum, which could otherwise underflow
        return float(largest + math.log(np.exp(log_chances - largest) @ self._pair_costs))

    def as_built(self, code: Code) -> "FeedbackScorer":
        history = len(dict(code.receiver)["taps"])
        return type(self)(self._given, self._fair, self.n, self.k, history)

    def open_codes(self, words: list[int]) -> Iterator[Code]:
        code = self._code(words, {})
        channel = self.channel_for(code)
        for history in dict.fromkeys(self._tap_count(each, channel) for each in _HISTORIES):
            yield replace(code, receiver=(("kind", self.kind), ("history", history)))

    def _tap_count(self, wanted: int, channel: Channel) -> int:
        return min(wanted, max(channel.kept_memory, 1))
