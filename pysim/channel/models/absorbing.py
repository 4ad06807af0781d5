"""A point source, and a sphere that absorbs every molecule that touches it."""

import math
from dataclasses import dataclass

from pysim.channel.models.base import FirstArrival


@dataclass(frozen=True)
class Absorbing(FirstArrival):
    """F(t) = r/(r+d) · erfc(u), where u = d/√(4Dt) and d is the distance to the surface.

    >>> round(Absorbing(diffusion=50, radius=5, distance=12).absorbed(1), 8)
    0.06768804
    """

    diffusion: float
    radius: float
    distance: float

    @property
    def reach(self) -> float:
        """The fraction of a release that ever touches the sphere."""
        return self.radius / (self.radius + self.distance)

    def scaled_distance(self, time: float) -> float:
        """u"""
        return self.distance / math.sqrt(4 * self.diffusion * time)

    def absorbed(self, time: float) -> float:
        return self.reach * math.erfc(self.scaled_distance(time))
