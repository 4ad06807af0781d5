"""Error counts from a simulation, and what they say about the true rates."""

import math
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from pysim.codes.code import Code
from pysim.receivers.exact import information

MOST_CONFUSION_BITS = 4


@dataclass(frozen=True)
class Counts:
    """Raw totals, so that those of separate batches add up exactly."""

    batches: int = 0
    bits: int = 0
    errors: int = 0
    word_errors: int = 0
    segments: int = 0
    """Stretches of the stream, each long enough to hold a burst of errors."""
    squared_errors: int = 0
    """The sum over segments of their bit errors squared."""
    confusion: tuple[int, ...] = ()
    """How often each message was decoded as each, for short messages."""

    def __add__(self, other: "Counts") -> "Counts":
        cells = zip_longest(self.confusion, other.confusion, fillvalue=0)
        totals = {key: value + getattr(other, key) for key, value in vars(self).items()}
        totals["confusion"] = tuple(a + b for a, b in cells)
        return Counts(**totals)

    @property
    def ber(self) -> float:
        return self.errors / self.bits

    def interval(self, k: int) -> tuple[float, float]:
        """A 95% interval for the BER: Clopper-Pearson on the bits that count as independent.

        Bursts make segments vary more than independent errors would, and the counts are divided
        by that ratio. One imagined burst of k bits keeps the ratio honest when errors are few.
        """
        from scipy.special import betaincinv, ndtri, stdtrit

        spread = self.squared_errors - self.errors**2 / self.segments
        ratio = max((spread + k**2) / (self.errors * (1 - self.ber) + k), 1)
        if self.errors:  # the ratio is itself an estimate
            ratio *= (stdtrit(max(self.segments - 1, 1), 0.975) / ndtri(0.975)) ** 2
        wrong, right = self.errors / ratio, (self.bits - self.errors) / ratio
        low = betaincinv(wrong, right + 1, 0.025) if wrong else 0.0
        high = betaincinv(wrong + 1, right, 0.975) if right else 1.0
        return float(low), float(high)

    def achievable_rate(self, code: Code) -> float:
        """From the confusion counts; for longer messages, the lower bound k·(1 − h(BER))/n."""
        if self.confusion:
            return information(np.reshape(self.confusion, (1 << code.k, -1)).astype(float)) / code.n
        return code.k * (1 - binary_entropy(self.ber)) / code.n


def binary_entropy(p: float) -> float:
    """
    >>> binary_entropy(0.5)
    1.0
    """
    return -sum(q * math.log2(q) for q in (p, 1 - p) if q > 0)
