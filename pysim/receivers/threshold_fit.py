"""The best threshold for a code on a channel."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

from pysim.channel.arrivals import open_stream
from pysim.channel.channel import MAX_READING, Channel
from pysim.codes.code import Code
from pysim.codes.codec import encode
from pysim.receivers.base import ReceiverKeys
from pysim.receivers.exact import Analysis, NotExactError
from pysim.receivers.threshold import ThresholdReceiver
from pysim.support.bits import ones, to_bits

# Fixed, so that generated C is the same in every run. Scoring never draws from this seed.
_TRAINING_SEED = 0x7261696E
_TRAINING_SLOTS = (1 << 18, 1 << 21)
_ENOUGH_ERRORS = 1000
_CHEAP_COST = 1 << 16


class ThresholdKeys(ReceiverKeys):
    threshold: int | None = Field(default=None, ge=1, le=MAX_READING)

    def fit(self, code: Code, channel: Channel) -> ThresholdReceiver:
        return ThresholdReceiver(self.threshold or best_threshold(code, channel))


def best_threshold(code: Code, channel: Channel) -> int:
    """The integer with the lowest BER: exactly where that can be had, or on training data."""
    try:
        analysis = Analysis(code, channel)
    except NotExactError:
        return _trained_threshold(code, channel)
    points = 48 if analysis.cost <= _CHEAP_COST else 12
    return _lowest(lambda threshold: analysis.rates(threshold).ber, channel, points)[0]


def _trained_threshold(code: Code, channel: Channel) -> int:
    for slots in _TRAINING_SLOTS:
        threshold, errors = _lowest(_training_errors(code, channel, slots), channel, 16)
        if errors >= _ENOUGH_ERRORS:
            return threshold
    if errors < 10 and channel.arrivals in ("binomial", "multinomial"):
        # So few errors say little; the normal approximation may have an exact answer.
        return best_threshold(code, replace(channel, arrivals="gaussian"))
    return threshold


def _training_errors(code: Code, channel: Channel, slots: int) -> Callable[[int], float]:
    rng = np.random.default_rng(_TRAINING_SEED)
    warm_up = -(-channel.memory // code.n)
    messages = rng.integers(1 << code.k, size=warm_up + slots // code.n)
    readings = open_stream(channel, rng).transmit(to_bits(encode(code, messages), code.n).ravel())

    def errors(threshold: int) -> float:
        received = ThresholdReceiver(threshold).listen(code)(readings)
        return float(ones(received ^ messages)[warm_up:].sum())

    return errors


def _lowest(score: Callable[[int], float], channel: Channel, points: int) -> tuple[int, float]:
    """Scan a grid, then close in on each of its best dips. A tie goes to its middle."""
    spread = math.sqrt(channel.variances.sum() + channel.noise**2)
    high = min(int(channel.baseline + channel.means.sum() + 4 * spread) + 1, MAX_READING)
    low = min(max(int(channel.baseline - 4 * spread), 1), high)
    grid = sorted(set(np.linspace(low, high, points).astype(int).tolist()))
    scores = {threshold: score(threshold) for threshold in grid}
    walled = [math.inf, *scores.values(), math.inf]
    dips = [t for i, t in enumerate(grid) if walled[i] > scores[t] <= walled[i + 2]]
    for best in sorted(dips, key=scores.__getitem__)[: 3 if points > 16 else 1]:
        step = -(-(high - low) // (points - 1))
        while step > 1:
            step = -(-step // 2)
            near = [t for t in (best, best - step, best + step) if low <= t <= high]
            scores.update({t: score(t) for t in near if t not in scores})
            best = min(near, key=scores.__getitem__)
    least = min(scores.values())
    tied = [t for t in sorted(scores) if scores[t] == least]
    middle = (tied[0] + tied[-1]) // 2
    return (middle if middle in tied or score(middle) <= least else tied[len(tied) // 2]), least
