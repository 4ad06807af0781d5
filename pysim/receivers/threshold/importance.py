"""Trials of the threshold receiver, whose slots are misread independently given the words sent."""

import numpy as np

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers.threshold.receiver import ThresholdReceiver
from pysim.receivers.trials import BiasedNoise, LastWord, Outcomes, Trials, as_readings
from pysim.support.bits import Floats, ones

_MOST_FLIPS, _MOST_CHANCE = 6, 0.9


class ThresholdNoise(BiasedNoise):
    """Each trial takes one of several biases, and is weighed against their even mixture.

    In some, the 1, 2, 4... slots nearest the threshold cross it half the time. In others, about 1,
    2 or 4 of all the slots do, since a code may correct the likeliest slot errors. In the rest,
    every slot's odds are raised alike, until those of the 2nd, 3rd... nearest are even.
    """

    def __init__(
        self, code: Code, channel: Channel, receiver: ThresholdReceiver, last_word: LastWord
    ) -> None:
        self._code, self._channel, self._last_word = code, channel, last_word
        self._threshold, self._listen = receiver.threshold, receiver.start(code)
        ranks = np.arange(code.n)
        nearest = [0.5 * (ranks < 1 << power) for power in range((code.n - 1).bit_length() + 1)]
        even = [np.full(code.n, flips / code.n) for flips in (1, 2, 4) if 2 * flips < code.n]
        self._least_chances = np.array([*nearest, *even])
        """[bias, rank]"""

    def interference(self) -> list[Floats]:
        return [self._channel.means]

    def outcomes(self, trials: Trials, usual_weight: float, rng: np.random.Generator) -> Outcomes:
        from scipy.special import expit, log_ndtr, ndtri_exp

        means, deviations = self._last_word.moments(trials.slots, trials.wander)
        z = np.abs(self._threshold - means) / deviations
        log_crossing, log_staying = log_ndtr(-z), log_ndtr(z)
        ranks = z.argsort(axis=1).argsort(axis=1)
        log_odds = log_crossing - log_staying
        pivots = -np.sort(-log_odds, axis=1)[:, 1:_MOST_FLIPS].T
        raised = np.minimum(expit(log_odds - pivots[:, :, None]), _MOST_CHANCE)
        chances = np.concatenate([self._least_chances[:, ranks], raised])
        chances = np.maximum(chances, np.exp(log_crossing))

        count = len(z)
        own = chances[rng.integers(len(chances), size=count), np.arange(count)]
        crosses = rng.random(z.shape) < own
        log_true = np.where(crosses, log_crossing, log_staying)
        log_drawn = np.log(np.where(crosses, chances, 1 - chances).prod(axis=2).mean(axis=0))
        weights = np.exp(trials.log_weights + log_true.sum(axis=1) - log_drawn)

        # The count itself, on that side of the threshold: some receivers compare the slots.
        outward = -ndtri_exp(log_true + np.log1p(-rng.random(z.shape)))
        towards_threshold = np.where(means < self._threshold, 1, -1)
        counts = means + deviations * towards_threshold * np.where(crosses, outward, -outward)
        wrong = ones(self._listen(as_readings(counts).ravel()) ^ trials.messages)
        return Outcomes(weights * wrong, weights * (wrong > 0), np.zeros(count))
