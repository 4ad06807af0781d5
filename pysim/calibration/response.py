"""Slot means as a baseline plus a sum of responses, under a gain that may drift steadily."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pysim.link.training.signal import lagged
from pysim.support.bits import Floats, Ints

_MEMORIES = (*range(9), 10, 12, 16, 24, 32, 48, 64)
_DRIFTS = np.linspace(-3, 3, 61)
_POOR_FIT, _NOTABLE_DRIFT = 0.9, math.log(1.3)


@dataclass(frozen=True, eq=False)
class Response:
    measured: Floats
    baseline: float
    taps: Floats
    """At the gain of the middle slot."""
    drift: float
    """The logarithm of the last slot's gain over the first's."""
    fitted: Floats
    steady: Floats
    """The fit without its drift."""

    def explained(self, fit: Floats) -> float:
        return float(1 - np.mean((self.measured - fit) ** 2) / (self.measured.var() + 1e-300))

    @property
    def noise(self) -> float:
        free = max(len(self.measured) - len(self.taps) - 2, 1)
        return math.sqrt(((self.measured - self.fitted) ** 2).sum() / free)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with each tap and the drift as parameters."""
        count, misfit = len(self.measured), max(1 - self.explained(self.fitted), 1e-8)
        return count * math.log(misfit) + math.log(count) * (len(self.taps) + bool(self.drift))

    def warnings(self) -> Iterator[str]:
        """The ways in which a time-invariant linear channel fits the recording badly."""
        if (explained := self.explained(self.steady)) < _POOR_FIT:
            yield (
                f"A fixed linear channel explains only {max(explained, 0):.0%} of the variance, "
                "so error rates from it are rough."
            )
        if abs(self.drift) > _NOTABLE_DRIFT:
            yield (
                f"The gain drifts by a factor of {math.exp(self.drift):.2g}; the channel has the "
                "middle slot's gain. A fixed receiver will suffer, but replay and the link track "
                "the drift."
            )
        # Test for nonlinearity: how much of the residual a quadratic term explains.
        residual, swing = self.measured - self.fitted, self.fitted - self.fitted.mean()
        quadratic = swing**2 - np.polyval(np.polyfit(swing, swing**2, 1), swing)
        quadratic_energy = (quadratic @ residual) ** 2 / (quadratic @ quadratic + 1e-300)
        if quadratic_energy > max(25 / len(residual), 0.1) * (
            residual @ residual
        ) and quadratic_energy > 0.002 * (swing @ swing):
            way = "saturates" if quadratic @ residual < 0 else "grows faster than its input"
            yield f"The response is not linear: it {way} at high levels."
        if self.taps[0] < 0.5 * self.taps.max():
            yield "Most of a release arrives after its own slot; a longer slot would suit better."


def _drifted(slots: Ints, taps: int, drift: float) -> Floats:
    return lagged(slots, taps) * np.exp(drift * np.linspace(-0.5, 0.5, len(slots)))[:, None]


def _fit(slots: Ints, measured: Floats, memory: int, drift: float) -> Response:
    from scipy.optimize import nnls

    sent, drifted = lagged(slots, memory + 1), _drifted(slots, memory + 1, drift)
    taps = nnls(drifted - drifted.mean(axis=0), measured - measured.mean(), maxiter=10_000)[0]
    baseline = float(np.mean(measured - drifted @ taps))
    return Response(
        measured, baseline, taps, drift, baseline + drifted @ taps, baseline + sent @ taps
    )


def fit_response(slots: Ints, measured: Floats, memory: int | None) -> Response:
    """Non-negative least squares. The memory, unless given, is the one with the least BIC."""
    memories = [m for m in _MEMORIES if m <= len(slots) // 4] if memory is None else [memory]
    trial = min(max(memories), 8)
    drift = min(_DRIFTS.round(6), key=lambda drift: _fit(slots, measured, trial, drift).bic)
    fits = (_fit(slots, measured, m, d) for m in memories for d in {0.0, float(drift)})
    return min(fits, key=lambda fit: fit.bic)


def fit_pulse(slots: Ints, parts: Floats, fit: Response) -> Floats:
    """[tap, part]: each tap shared out by how the parts of a slot differ from its mean."""
    drifted = _drifted(slots, len(fit.taps), fit.drift)
    differences = np.linalg.lstsq(drifted, parts - parts.mean(axis=1, keepdims=True))[0]
    shape = np.maximum(fit.taps[:, None] + differences, 0) + 1e-12
    pulse: Floats = fit.taps[:, None] * shape / shape.sum(axis=1, keepdims=True)
    return pulse
