"""Weighted errors, and what they say about the true rates."""

import math
from dataclasses import dataclass

from pysim.support.probability import INTERVAL_TAIL, clopper_pearson


@dataclass(frozen=True)
class WeightedCounts:
    """Totals over independent trials, each a word that follows right decisions."""

    batches: int = 0
    bits: int = 0
    words: float = 0.0
    """The trials, and the words that the bursts from them take up."""
    bit_errors: float = 0.0
    word_errors: float = 0.0
    spread: float = 0.0
    """√Σ y² for the weighted bit errors y of each trial. The squares themselves could underflow."""
    heaviest: float = 0.0
    is_endless: bool = False
    """Whether a burst outlasted its trial."""

    def __add__(self, other: "WeightedCounts") -> "WeightedCounts":
        totals = {key: value + getattr(other, key) for key, value in vars(self).items()}
        totals["spread"] = math.hypot(self.spread, other.spread)
        totals["heaviest"] = max(self.heaviest, other.heaviest)
        totals["is_endless"] = self.is_endless or other.is_endless
        return WeightedCounts(**totals)

    @property
    def errors(self) -> float:
        """As many independent errors would give the rate as closely: (Σ y)²/Σ y²."""
        return (self.bit_errors / self.spread) ** 2 if self.spread else 0.0

    def interval(self, k: int) -> tuple[float, float]:
        """Fay and Feuer's gamma interval (1997). Its top allows for one more heaviest trial.

        With unit weights it is the exact interval for a Poisson count:

        >>> counts = WeightedCounts(words=1000, bit_errors=100, spread=10, heaviest=1)
        >>> [round(end, 4) for end in counts.interval(k=1)]
        [0.0814, 0.1216]
        """
        from scipy.special import gammaincinv

        def quantile(total: float, spread: float, share: float) -> float:
            shape = (total / spread) ** 2
            return float(gammaincinv(shape, share)) / shape * total / (k * self.words)

        if not self.bit_errors:
            return clopper_pearson(0, self.words)
        low = quantile(self.bit_errors, self.spread, INTERVAL_TAIL)
        spread = math.hypot(self.spread, self.heaviest)
        high = quantile(self.bit_errors + self.heaviest, spread, 1 - INTERVAL_TAIL)
        return low, 1.0 if self.is_endless else min(high, 1)
