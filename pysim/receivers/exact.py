"""Exact error rates of the threshold receiver, by listing every history the channel remembers.

Every result is a sum of positive terms, so the smallest keep all their digits.
"""

import math
from dataclasses import dataclass

import numpy as np

from pysim.channel.channel import Channel
from pysim.codes.code import MAX_TABLE_N, Code
from pysim.support.bits import Floats, Ints, ones
from pysim.support.errors import InputError

MAX_MEMORY = 40
MAX_CASES = 1 << 18
"""Histories times messages."""
MAX_TERMS = 1 << 28
"""Cases times received words."""
MAX_N_PLUS_K = 24
MAX_POISSON_TERMS = 1 << 24


class NotExactError(InputError):
    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(f"{code.name}: no exact result: {reason}. Use --method simulate.")


@dataclass(frozen=True)
class Rates:
    ber: float
    wer: float
    achievable_rate: float


def information(joint: Floats) -> float:
    """I(X; Y) in bits, from weights proportional to P(x, y).

    >>> information(np.eye(4))
    2.0
    """
    joint = joint / joint.sum()
    x, y = np.nonzero(joint)
    logs = np.log2(joint[x, y]) - np.log2(joint.sum(axis=1)[x]) - np.log2(joint.sum(axis=0)[y])
    return max(float(joint[x, y] @ logs), 0.0)


def upper_tail(z: Floats) -> Floats:
    """Q(z), the chance that a standard normal is at least z."""
    if z.size < 2000:  # not worth the quarter second that scipy takes to load
        return np.array([math.erfc(v / math.sqrt(2)) / 2 for v in z.ravel()]).reshape(z.shape)
    from scipy.special import ndtr

    tail: Floats = ndtr(-z)
    return tail


class Analysis:
    """A code on a channel, ready to be scored at any threshold. Refuses what is too large."""

    def __init__(self, code: Code, channel: Channel) -> None:
        _check_scope(code, channel)
        self._code, self._channel = code, channel
        states, histories, self._weights = _histories(code, channel.memory)
        # One case for each message, then each history.
        slots = histories[None, :] << code.n | code.word_table[states].T
        shifts = np.arange(code.n - 1, -1, -1)
        windows = slots[:, :, None] >> shifts & ((2 << channel.memory) - 1)
        distinct, index = np.unique(windows, return_inverse=True)
        self._window_of = index.reshape(windows.shape)
        self._mean, self._variance = np.zeros((2, len(distinct)))
        for age, (mean, variance) in enumerate(zip(channel.means, channel.variances, strict=True)):
            self._mean += (distinct >> age & 1) * mean
            self._variance += (distinct >> age & 1) * variance
        self._count_chances = self._poisson_table() if channel.arrivals == "poisson" else None
        self.cost = slots.size << code.n

    def _poisson_table(self) -> Floats:
        from scipy.special import gammaln, xlogy

        most = self._mean.max()
        length = int(most + 40 * math.sqrt(most)) + 200  # beyond it lies less than 1e-300
        if length * len(self._mean) > MAX_POISSON_TERMS:
            raise NotExactError(self._code, f"over {MAX_POISSON_TERMS:,} Poisson terms")
        counts, mean = np.arange(length), self._mean[:, None]
        chances: Floats = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        return chances

    def _slot_chances(self, threshold: int) -> Floats:
        """For each window, the chances of reading a 0 and a 1."""
        level, noise = threshold - self._channel.baseline, self._channel.noise
        if self._count_chances is None:
            return _sides(level - self._mean, np.sqrt(self._variance + noise**2))
        counts = np.arange(self._count_chances.shape[1], dtype=float)
        return self._count_chances @ _sides(level - counts, np.full_like(counts, noise))

    def joint(self, threshold: int) -> Floats:
        """P(message, decoded message)."""
        code, size = self._code, 1 << self._code.k
        chances, half = self._slot_chances(threshold), code.n // 2
        joint = np.empty((size, size))
        for message, windows in enumerate(self._window_of):
            # Slots are independent given the history, so a word's chance is that of its halves.
            front, back = (_word_chances(chances[part]) for part in np.split(windows, [half], 1))
            words = (front.T * self._weights) @ back
            joint[message] = np.bincount(code.decode_table, words.ravel(), size)
        return joint / size

    def rates(self, threshold: int) -> Rates:
        joint, messages = self.joint(threshold), np.arange(1 << self._code.k)
        wrong_bits = ones(messages[:, None] ^ messages)
        return Rates(
            ber=float((joint * wrong_bits).sum()) / self._code.k,
            wer=float(joint[wrong_bits > 0].sum()),
            achievable_rate=information(joint) / self._code.n,
        )


def _check_scope(code: Code, channel: Channel) -> None:
    if channel.arrivals not in ("gaussian", "poisson", "mean"):
        raise NotExactError(code, f"it needs gaussian or poisson arrivals, not {channel.arrivals}")
    if code.decoder.never_silent_from is not None:
        raise NotExactError(code, "its receiver compares the slots of a word with each other")
    if code.n > MAX_TABLE_N or code.n + code.k > MAX_N_PLUS_K:
        raise NotExactError(code, f"the limits are n = {MAX_TABLE_N} and n + k = {MAX_N_PLUS_K}")
    if channel.memory > MAX_MEMORY:
        raise NotExactError(code, f"memory {channel.memory} is past the limit of {MAX_MEMORY}")


def _histories(code: Code, memory: int) -> tuple[Ints, Ints, Floats]:
    """Each (encoder state, last `memory` slots) at the start of a word, and its chance."""
    states = np.flatnonzero(code.state_shares > 1e-200)
    histories, weights = np.zeros_like(states), code.state_shares[states]
    limit = min(MAX_CASES, MAX_TERMS >> code.n)
    for words_left in range(-(-memory // code.n), -1, -1):
        if len(states) << code.k > limit:
            raise NotExactError(code, f"over {limit:,} pairs of a history and a message")
        if words_left:
            slots = (histories[:, None] << code.n | code.word_table[states]) & ((1 << memory) - 1)
            keys = code.successor_table[states] << memory | slots
            distinct, index = np.unique(keys.ravel(), return_inverse=True)
            weights = np.bincount(index, np.repeat(weights, 1 << code.k)) / (1 << code.k)
            states, histories = distinct >> memory, distinct & ((1 << memory) - 1)
    return states, histories, weights


def _sides(gap: Floats, deviation: Floats) -> Floats:
    """The chances that normal noise is below `gap`, and that it is not."""
    certain = np.where(gap > 0, np.inf, -np.inf)
    z = np.divide(gap, deviation, out=certain, where=deviation > 0)
    return upper_tail(np.stack([-z, z], axis=1))


def _word_chances(slot_chances: Floats) -> Floats:
    """From [case, slot, bit] to [case, word]."""
    words = np.ones((len(slot_chances), 1))
    for slot in slot_chances.transpose(1, 0, 2):
        words = (words[:, :, None] * slot[:, None, :]).reshape(len(words), -1)
    return words
