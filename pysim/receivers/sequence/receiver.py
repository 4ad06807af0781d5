"""Reduced-state sequence detection by the M-algorithm, which keeps the best few paths.

Each path has its own past decisions, and so its own expected interference (per-survivor
processing). Levels are in steps of 2^−shift counts.
"""

import math
from dataclasses import dataclass

import numpy as np

from pysim.channel.channel import MAX_READING
from pysim.channel.word_response import TailFilter, isi_matrix
from pysim.codes.code import Code
from pysim.codes.codec import encode
from pysim.receivers.base import Array, Listener, Receiver
from pysim.receivers.feedback.receiver import MAX_HISTORY
from pysim.support.bits import Ints, to_bits

LEVEL_BINS = 32  # of the expected signal, each with a variance of its own
DEVIATION_BITS = 4  # z is in Q4, so a metric is in Q8
PENALTY_BITS = 3  # a penalty is in units of 8, so that it fits a byte
MAX_ERROR = 65535  # steps; times a weight, it fits 32 bits
MAX_Z = 2047  # 128 deviations; over the 512 slots in which paths can differ, a metric fits 32 bits
MESSAGE_BITS = 32  # that a path holds
_MOST_OVERFLOW_SLOTS = 2048  # twice as many as fill 32 bits with the largest branch metric


@dataclass(frozen=True)
class SequenceReceiver(Receiver):
    """A path metric is the sum over its slots of the Gaussian branch metric e²/v + ln v:

        signal = Σ taps[i], where the path has a 1 at i slots before this one
        e      = reading·2^shift − offset − signal
        z      = |e|·weights[bin] / 2^weight_shift,  where bin = signal / 2^level_shift
        metric = z² + 8·penalties[bin]

    So a weight stands for 1/√v, and a penalty for ln v. A slot's reading is the one `lag` slots
    later. After each word the `paths` of least metric survive, and the best decides the word that
    is `depth` words old. Those that disagree with it there are dropped.

    Here the second reading could be a 1, but the third shows no tail of one:

    >>> from molcodec import load_code
    >>> flat = {"weights": (64,) * 32, "penalties": (0,) * 32, "weight_shift": 6}
    >>> receiver = SequenceReceiver(2, 1, lag=0, shift=0, taps=(100, 80), offset=0, **flat)
    >>> receiver.listen(load_code("uncoded"))([0, 55, 0, 100, 80]).tolist()
    [0, 0, 0, 1]
    """

    kind = "sequence"
    paths: int
    depth: int
    lag: int
    shift: int
    taps: tuple[int, ...]
    offset: int
    weight_shift: int
    weights: tuple[int, ...]
    penalties: tuple[int, ...]

    def delay(self, code: Code) -> int:
        return self.depth + math.ceil(self.lag / code.n)

    def arrays(self, code: Code) -> tuple[Array, ...]:
        named = {"rx_taps": self.taps, "rx_weights": self.weights, "rx_penalties": self.penalties}
        return tuple(Array(name, each, 8, per_row=8, decimal=True) for name, each in named.items())

    def start(self, code: Code) -> Listener:
        return _Run(self, code).receive

    def near_ties(self, code: Code, words: int, rng: np.random.Generator) -> Ints:
        """Each word is a mixture of two codewords, most often about half of each."""
        one, other = (
            to_bits(encode(code, rng.integers(1 << code.k, size=words)), code.n) for _ in range(2)
        )
        share = rng.choice([0, 0.5, 0.5], (words, 1)) + rng.normal(0, 0.02, (words, 1))
        releases = (one * share + other * (1 - share)).ravel()
        steps = np.convolve(releases, [0] * self.lag + [*self.taps])[: len(releases)] + self.offset
        counts = steps / 2**self.shift + rng.normal(0, 1, len(steps))
        readings: Ints = np.clip(counts, 0, MAX_READING).astype(np.int64)
        return readings

    def overflowing(self, code: Code) -> Ints:
        """The best path's sum rises to 2^32 at its greatest rate, and slows as it comes near.

        Without renormalisation, a worse path then wraps round before the best one, and wins.
        """
        run, found = _Run(self, code), [np.zeros(0, np.int64)]
        for _ in range(_MOST_OVERFLOW_SLOTS // code.n):
            if (room := (1 << 32) - run.renormalised) <= 0:
                break
            z = math.sqrt(room / (2 * code.n))
            error = z * 2**self.weight_shift / max(*self.weights, 1)
            counts = (self.offset + sum(self.taps) + error) / 2**self.shift
            found.append(np.full(code.n, int(np.clip(counts, 0, MAX_READING))))
            run.receive(found[-1])
        return np.concatenate(found)


def level_shift(taps: tuple[int, ...]) -> int:
    """The least shift that maps every expected signal to one of the bins."""
    return (sum(taps) // LEVEL_BINS).bit_length()


class _Run:
    def __init__(self, receiver: SequenceReceiver, code: Code) -> None:
        self._receiver, self._code = receiver, code
        self._weights = np.array(receiver.weights)
        self._penalties = np.array(receiver.penalties) << PENALTY_BITS
        self._level_shift = level_shift(receiver.taps)
        own = to_bits(code.word_table, code.n) @ isi_matrix(np.array(receiver.taps, float), code.n)
        self._own = own.astype(np.int64)  # [state, message, slot]
        self._filter = TailFilter(receiver.taps[1:], code.n, MAX_HISTORY)
        # For each path, best first. Slots and messages have the newest lowest.
        self._metrics, self._slots, self._messages, self._states = np.zeros((4, 1), np.int64)
        self._levels: Ints = np.zeros(0, np.int64)
        self._to_skip, self._words = receiver.lag, 0
        self.renormalised = 0  # the sum of all that has been taken off the metrics

    def _oldest_messages(self) -> Ints:
        k = self._code.k
        oldest: Ints = self._messages >> k * self._receiver.depth & (1 << k) - 1
        return oldest

    def _extend(self, levels: Ints) -> None:
        """Extend every survivor by every message. A tie goes to the earlier path, then message.

        Levels are in steps. A branch metric is in Q8 and under 2^22; a path metric is under 2^32.
        """
        receiver, code = self._receiver, self._code
        oldest = self._oldest_messages()
        alive = np.flatnonzero(oldest == oldest[0])
        tails = self._filter.tails(self._slots[alive])
        signals = tails[:, None] + self._own[self._states[alive]]
        bins = signals >> self._level_shift
        errors = np.minimum(np.abs(levels - signals), MAX_ERROR)
        z = np.minimum(errors * self._weights[bins] >> receiver.weight_shift, MAX_Z)
        branch_metrics = (z * z + self._penalties[bins]).sum(axis=2)
        metrics = (self._metrics[alive, None] + branch_metrics).ravel()

        best = metrics.argsort(kind="stable")[: receiver.paths]
        parents, messages = alive[best >> code.k], best & (1 << code.k) - 1
        states = self._states[parents]
        slots = self._slots[parents] << code.n | code.word_table[states, messages]
        self.renormalised += int(metrics[best[0]])
        self._metrics = metrics[best] - metrics[best[0]]
        self._slots = slots % (1 << MAX_HISTORY)
        self._messages = (self._messages[parents] << code.k | messages) % (1 << MESSAGE_BITS)
        self._states = code.successor_table[states, messages]

    def receive(self, readings: Ints) -> Ints:
        receiver, n, messages = self._receiver, self._code.n, []
        readings, shift = readings.astype(np.int64), receiver.shift
        levels = (readings << shift if shift >= 0 else readings >> -shift) - receiver.offset
        for word in levels.reshape(-1, n):
            self._levels = np.concatenate([self._levels, word[self._to_skip :]])
            self._to_skip = max(self._to_skip - n, 0)
            if len(self._levels) >= n:
                self._extend(self._levels[:n])
                self._levels = self._levels[n:]
            self._words += 1
            if self._words > receiver.delay(self._code):
                messages.append(self._oldest_messages()[0])
        return np.array(messages, np.int64)
