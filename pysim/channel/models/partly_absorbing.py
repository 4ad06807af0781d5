"""A sphere whose surface takes molecules at a finite rate, as one with few receptors does."""

import math
from dataclasses import dataclass

from pysim.channel.models.base import damped_erfcx
from pysim.channel.models.degrading import Degrading

_NEAR_POLE = 1e-7  # relative; the singularity at b = c is removable, so b is nudged off it


@dataclass(frozen=True)
class PartlyAbsorbing(Degrading):
    """For a `reaction_rate` w and b = w/D + 1/r (Akkaya, Yilmaz, Chae and Tugcu, 2015):

        F(t) = r/(r+d) · w/Db · [erfc(u) − E],  where E = e^−(u² + κt) erfcx(u + b√Dt)

    With degradation, c = √(κ/D) and the two terms A and B of `Degrading`, partial fractions of the
    Laplace transform give

        F(t) = r/(r+d) · w/D · [A/2(b+c) + B/2(b−c) − E·b/(b² − c²)]

    >>> rate = 4 * 0.0092 * 79.4 / (math.pi * 0.005)  # receptors of 5 nm, on 0.92% of the surface
    >>> round(PartlyAbsorbing(79.4, radius=10, distance=1, reaction_rate=rate).absorbed(0.2), 3)
    0.7
    """

    reaction_rate: float = 0.0

    def absorbed(self, time: float) -> float:
        uptake = self.reaction_rate / self.diffusion
        b, c = uptake + 1 / self.radius, math.sqrt(self.degradation / self.diffusion)
        if abs(b - c) < _NEAR_POLE * b:
            b = c * (1 + _NEAR_POLE)
        first, second = self.terms(time)
        u, spread = self.scaled_distance(time), math.sqrt(self.diffusion * time)
        reflected = damped_erfcx(u * u + (c * spread if c else 0) ** 2, u + b * spread)
        bracket = first / (b + c) + second / (b - c) - 2 * b * reflected / (b + c) / (b - c)
        return self.reach * uptake * bracket / 2
