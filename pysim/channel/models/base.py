"""What a model provides. Lengths are in µm and times in s."""

import math
from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import ClassVar

import numpy as np

from pysim.support.bits import Floats


@dataclass(frozen=True)
class Model(ABC):
    """The response to one release. Its fields are its keys in a channel file."""

    counts_once: ClassVar[bool] = True
    """Whether a molecule is counted in one reading at most."""

    @classmethod
    def names(cls, required: bool = False) -> list[str]:
        return [field.name for field in fields(cls) if field.default is MISSING or not required]

    @abstractmethod
    def taps(self, slot: float, count: int) -> Floats:
        """The fraction of a release that is counted in each of the first `count` slots."""

    @abstractmethod
    def total(self, slot: float, count: float) -> float:
        """The sum of the first `count` taps; `count` may be infinite."""

    def pulse(self, slot: float, count: int, parts: int) -> Floats:
        """For a sensor that is sampled `parts` times a slot: each sample's share of a reading."""
        return self.taps(slot / parts, count * parts)


class FirstArrival(Model):
    """A receiver that takes each molecule out as it counts it. Tap j is F((j+1)T) − F(jT)."""

    @abstractmethod
    def absorbed(self, time: float) -> float:
        """F(t), the fraction of a release absorbed by time t, where 0 < t ≤ ∞."""

    def taps(self, slot: float, count: int) -> Floats:
        totals = [self.total(slot, slots) for slots in range(count + 1)]
        return np.maximum(np.diff(totals), 0)  # once F is flat, rounding can make it dip

    def total(self, slot: float, count: float) -> float:
        return min(max(self.absorbed(slot * count), 0.0), 1.0) if count else 0.0


def damped_erfcx(exponent: float, z: float) -> float:
    """e^−exponent · erfcx(z), where erfcx(z) = e^z² · erfc(z). Neither overflows for z ≥ 0."""
    from scipy.special import erfcx

    return math.exp(-exponent) * float(erfcx(z))
