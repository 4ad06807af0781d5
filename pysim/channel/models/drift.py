"""Diffusion with drift in one dimension, to an absorbing end: the inverse Gaussian channel."""

import math
from dataclasses import dataclass

from pysim.channel.models.base import FirstArrival, damped_erfcx


@dataclass(frozen=True)
class Drift(FirstArrival):
    """F(t) = ½[erfc((d − vt)/q) + e^(vd/D) erfc((d + vt)/q)], where q = √(4Dt).

    >>> round(Drift(diffusion=79.4, distance=10, velocity=10).absorbed(1), 10)
    0.6981768128
    """

    diffusion: float
    distance: float
    velocity: float
    """Towards the receiver."""

    def absorbed(self, time: float) -> float:
        peclet = self.velocity * self.distance / self.diffusion
        if time == math.inf:
            return math.exp(min(peclet, 0))
        spread = math.sqrt(4 * self.diffusion * time)
        direct = (self.distance - self.velocity * time) / spread
        mirrored = (self.distance + self.velocity * time) / spread
        if peclet < 0:
            return (math.erfc(direct) + math.exp(peclet) * math.erfc(mirrored)) / 2
        return (math.erfc(direct) + damped_erfcx(direct * direct, mirrored)) / 2
