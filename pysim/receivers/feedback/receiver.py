"""A decision-feedback equaliser: take away the tail of past decisions, then score each codeword."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pysim.channel.channel import MAX_READING
from pysim.codes.code import Code
from pysim.receivers.base import Listener, Receiver
from pysim.support.bits import Ints

MAX_HISTORY = 32
MAX_CODEWORDS = 256
MAX_WEIGHT = 127


@dataclass(frozen=True)
class FeedbackReceiver(Receiver):
    """For slot j of a word and codeword c, in the order of `Code.codebook`:

        tail[j]  = (sum of taps[i] where an earlier word had a 1 at i + 1 slots before j) >> shift
        score[c] = biases[c] + sum over j of weights[c][j] * (reading[j] - tail[j])

    The first codeword with the highest score wins.
    """

    kind = "feedback"
    shift: int
    taps: tuple[int, ...]
    weights: tuple[tuple[int, ...], ...]
    biases: tuple[int, ...]

    def start(self, code: Code) -> Listener:
        return _Run(self, code).receive

    def close_calls(self, code: Code, words: int, rng: np.random.Generator) -> Ints:
        run, found = _Run(self, code), []
        weights = max(int(np.abs(self.weights).max()), 1)
        reach = max(3 * int(np.ptp(self.biases)) // weights // 2, 8)
        for _ in range(words):
            found.append(near_tie(run.scores, run.tails(), reach, rng))
            run.receive(found[-1])
        return np.concatenate(found)


def near_tie(
    scores: Callable[[Ints], Ints], readings: Ints, reach: int, rng: np.random.Generator
) -> Ints:
    """A word's readings, within about `reach` of those given, whose two best scores all but tie."""
    for step in (reach, reach // 16 + 3, 2):
        moves = rng.integers(-step, step + 1, (128, len(readings)))
        tries = np.clip(readings + moves, 0, MAX_READING)
        ranked = np.sort(scores(tries))
        readings = tries[(ranked[:, -1] - ranked[:, -2]).argmin()]
    return readings


class Equaliser:
    """The receiver's sums, for one history or an array of them: decided slots, newest lowest."""

    def __init__(self, receiver: FeedbackReceiver, n: int) -> None:
        self.weights, self.biases = np.array(receiver.weights), np.array(receiver.biases)
        taps = np.pad(receiver.taps, (0, MAX_HISTORY + n))
        self._taps_by_age = np.array([taps[age : age + n] for age in range(MAX_HISTORY)])
        self._shift = receiver.shift

    def tails(self, history: Ints | int) -> Ints:
        past = np.asarray(history)[..., None] >> np.arange(MAX_HISTORY) & 1
        tails: Ints = past @ self._taps_by_age >> self._shift
        return tails

    def scores(self, history: Ints | int, readings: Ints) -> Ints:
        scores: Ints = self.biases + (readings - self.tails(history)) @ self.weights.T
        return scores


class _Run:
    def __init__(self, receiver: FeedbackReceiver, code: Code) -> None:
        self._code, self._equaliser, self._history = code, Equaliser(receiver, code.n), 0

    def tails(self) -> Ints:
        return self._equaliser.tails(self._history)

    def scores(self, readings: Ints) -> Ints:
        return self._equaliser.scores(self._history, readings)

    def receive(self, readings: Ints) -> Ints:
        messages = []
        for word in readings.reshape(-1, self._code.n):
            message, codeword = self._code.codebook[self.scores(word).argmax()]
            self._history = (self._history << self._code.n | codeword) % (1 << MAX_HISTORY)
            messages.append(message)
        return np.array(messages, np.int64)
