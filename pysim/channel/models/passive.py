"""A transparent sphere that counts the molecules inside it, once a slot, in a steady flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysim.channel.models.base import Model
from pysim.support.bits import Floats

_EVEN = 1e-4  # below this change across the sphere, the concentration counts as uniform
_SUMMED_TAPS = 1 << 14  # the sum of any later ones is taken as an integral
_LAST_TAP, _INTEGRAL_POINTS = 1e20, 1 << 13
_PEAK_SPAN, _PEAK_POINTS, _PEAK_ZOOMS = 1e8, 257, 5


@dataclass(frozen=True)
class Passive(Model):
    """Tap j is P(sample_time + jT), the share of a release that is inside the sphere.

    With q = √(4Dt), and a = |r + d − vt| from the cloud's centre to the sphere's:

        P(t) = e^−κt · {½[erf((r−a)/q) + erf((r+a)/q)] + √(Dt/π)/a · [e^−(a+r)²/q² − e^−(a−r)²/q²]}

    >>> Passive(diffusion=10, radius=1, distance=2, sample_time=0.15).taps(1, 1).round(10).tolist()
    [0.0113948818]
    """

    counts_once = False
    diffusion: float
    radius: float
    distance: float
    velocity: float = 0.0
    """Towards the receiver."""
    degradation: float = 0.0
    sample_time: float | None = None
    """After the release. If None, at the peak of P."""

    def inside(self, times: Floats) -> Floats:
        """P(t). Lengths are in units of q."""
        from scipy.special import erfc, exprel

        q = np.sqrt(4 * self.diffusion * times)
        r, a = self.radius / q, np.abs(self.radius + self.distance - self.velocity * times) / q
        # exprel(x) = (e^x − 1)/x keeps the second term finite as a goes to 0.
        curvature = 2 * r / np.sqrt(np.pi) * np.exp(-((a - r) ** 2)) * exprel(-4 * a * r)
        whole = (erfc(a - r) - erfc(a + r)) / 2 - curvature
        # For a tiny sphere those terms cancel. Its volume times the concentration is then exact.
        tiny = 4 / 3 * np.minimum(r, 1) ** 3 / np.sqrt(np.pi) * np.exp(-(a**2))
        share = np.where(r * (1 + a) < _EVEN, tiny, np.clip(whole, 0, 1))
        surviving: Floats = share * np.exp(-self.degradation * times)
        return surviving

    @cached_property
    def reading_time(self) -> float:
        return self.sample_time or self._peak_time()

    def _peak_time(self) -> float:
        """The time of P's peak, by grid refinement around that of the sphere's centre."""
        centre, diffusion = self.radius + self.distance, self.diffusion
        # There, ln C = −(3/2) ln t − R²/4Dt − loss·t + a constant.
        loss = self.velocity**2 / (4 * diffusion) + self.degradation
        peak = centre**2 / (diffusion * (3 + np.sqrt(9 + 4 * loss * centre**2 / diffusion)))
        span = _PEAK_SPAN
        for _ in range(_PEAK_ZOOMS):
            times = peak * np.geomspace(1 / span, span, _PEAK_POINTS)
            shares = self.inside(times)
            if shares.max() > shares[_PEAK_POINTS // 2]:
                peak = times[shares.argmax()]
            span = times[1] / times[0]
        return float(peak)

    def taps(self, slot: float, count: int) -> Floats:
        return self.inside(self.reading_time + slot * np.arange(count))

    def total(self, slot: float, count: float) -> float:
        total = float(self.taps(slot, int(min(count, _SUMMED_TAPS))).sum())
        if count > _SUMMED_TAPS:
            later = np.geomspace(_SUMMED_TAPS - 0.5, min(count, _LAST_TAP) - 0.5, _INTEGRAL_POINTS)
            shares = self.inside(self.reading_time + slot * later)
            total += float(np.trapezoid(shares * later, np.log(later)))
        return total

    def pulse(self, slot: float, count: int, parts: int) -> Floats:
        return self.inside(slot / parts * np.arange(1, count * parts + 1)) / parts
