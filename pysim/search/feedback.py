"""Codebooks for the feedback receiver, judged by a union bound over pairs of codewords."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers import fit_receiver
from pysim.receivers.feedback import MAX_HISTORY
from pysim.search.base import Scorer
from pysim.spec import with_receiver

_HISTORIES = (MAX_HISTORY, 24, 16, 12, 8, 4, 1)


class FeedbackScorer(Scorer):
    def __init__(self, channel: Channel, fair: bool, n: int, k: int) -> None:
        super().__init__(channel, fair, n, k)
        self._past_variance = self._variances[1:].sum(axis=0)
        self._a, self._b = np.triu_indices(1 << k, 1)
        self._pair_costs = 2 * self._costs[self._a, self._b]

    @staticmethod
    def could_fit(n: int, k: int, flash: int, ram: int) -> bool:
        return k <= 5 and n << k < flash and 2 * n < ram

    def log_ber(self, words: list[int]) -> float:
        slots = self._slots[words]
        molecules = self._molecules(slots)
        means = slots @ self._means[0]
        variances = slots @ self._variances[0] + slots.sum(axis=0) @ self._past_variance / len(
            slots
        )
        deviations = np.sqrt(self._noise + molecules * variances)
        apart = (means[self._a] - means[self._b]) / (deviations[self._a] + deviations[self._b])
        logs = log_ndtr(-molecules * np.sqrt(np.einsum("pj,pj->p", apart, apart)))
        worst = logs.max()
        return float(worst + math.log(np.exp(logs - worst) @ self._pair_costs))

    def finished(self, words: list[int]) -> Iterator[Code]:
        code = self._code(words, {})
        longest = max(self._given.memory, 1)
        for history in dict.fromkeys(min(history, longest) for history in _HISTORIES):
            open_code = with_receiver(code, {"kind": "feedback", "history": history}, code.name)
            fitted = fit_receiver(open_code, self._channel_for(code))
            yield with_receiver(code, fitted.table(), code.name)
