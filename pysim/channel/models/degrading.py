"""An absorbing sphere, and molecules that degrade on the way at a constant rate."""

import math
from dataclasses import dataclass

from pysim.channel.models.absorbing import Absorbing
from pysim.channel.models.base import damped_erfcx


@dataclass(frozen=True)
class Degrading(Absorbing):
    """F(t) = r/2(r+d) · [e^−g erfc(u − √κt) + e^g erfc(u + √κt)], where g = d√(κ/D).

    >>> round(Degrading(79.4, radius=5, distance=5, degradation=5).absorbed(0.2), 10)
    0.1186666174
    """

    degradation: float = 0.0

    def terms(self, time: float) -> tuple[float, float]:
        """The bracket's two terms. As g = 2u√κt, the second is e^−(u² + κt) erfcx(u + √κt)."""
        u = self.scaled_distance(time)
        decay = self.degradation * time if self.degradation else 0.0  # even for an infinite time
        g = self.distance * math.sqrt(self.degradation / self.diffusion)
        first = math.exp(-g) * math.erfc(u - math.sqrt(decay))
        return first, damped_erfcx(u * u + decay, u + math.sqrt(decay))

    def absorbed(self, time: float) -> float:
        return self.reach * sum(self.terms(time)) / 2
