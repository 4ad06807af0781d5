"""When the response to a release begins, and how long a slot truly is."""

import numpy as np

from pysim.link.training.signal import Signal, Timing, lagged
from pysim.support.bits import Floats, Ints

_LEAD = 2  # slots before the alignment's start in which a response may begin
_MOST_TAPS = 16
_CLOCK_PARTS, _ONSET_PARTS = 5, 40  # of a slot
_SLOW_NOISE = 0.8  # taking this share of each slot from the next keeps a wander out of the fit
_RISE_SHARES = 0.08, 0.5  # of the peak
_SMOOTHING_PARTS = 5


def slot_means(signal: Signal, timing: Timing, count: int, parts: int = 1) -> Floats:
    """[slot, part of it]"""
    edges = timing.start + timing.slot * np.arange(count * parts + 1) / parts
    return signal.means(edges).reshape(count, parts)


def _regressors(slots: Ints) -> Floats:
    taps = min(max(len(slots) // 4, 8), _MOST_TAPS)
    return np.column_stack([lagged(slots, taps), np.ones(len(slots))])


def true_timing(signal: Signal, slots: Ints, aligned: Timing) -> Timing:
    """From the rough timing of an alignment, one whose slots begin as their responses do."""
    from scipy.optimize import minimize_scalar

    count, regressors = len(slots), _regressors(slots)
    solver, middle = np.linalg.pinv(regressors), aligned.start + aligned.slot * (count / 2 - _LEAD)

    def misfit(slot: float) -> float:
        # Steps, not levels: they hold the timing, and a drifting gain hardly moves them.
        timing = Timing(middle - slot * count / 2, slot)
        steps = np.diff(slot_means(signal, timing, count, _CLOCK_PARTS))
        left = steps - regressors @ (solver @ steps)
        return float((left**2).sum() / ((steps**2).sum() + 1e-300))

    lengths = aligned.slot * (1 + np.linspace(-1, 1, 21) / count)
    best, step = min(lengths, key=misfit), lengths[1] - lengths[0]
    bounds = (best - step, best + step)
    slot = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": step / 100}).x)
    return with_onset(signal, slots, Timing(middle - slot * (count / 2 - _LEAD), slot))


def with_onset(signal: Signal, slots: Ints, near: Timing) -> Timing:
    """Moved to where the rise to the response's peak begins, whichever its sign."""
    from scipy.ndimage import median_filter

    early, regressors = near._replace(start=near.start - _LEAD * near.slot), _regressors(slots)
    parts = slot_means(signal, early, len(slots), _ONSET_PARTS)
    regressors, parts = (each[1:] - _SLOW_NOISE * each[:-1] for each in (regressors, parts))
    response = np.linalg.lstsq(regressors, parts)[0][:-1].ravel()
    response = median_filter(response, _SMOOTHING_PARTS, mode="nearest")
    peak = int(np.abs(response).argmax())
    rise = response[: peak + 1] / (response[peak] or 1)
    foot, halfway = (1 + max(np.flatnonzero(rise < share), default=-1) for share in _RISE_SHARES)
    # Sampling blurs an abrupt rise by half a sample each way.
    onset = min(foot + 0.5 * _ONSET_PARTS / near.slot, halfway)
    return Timing(early.start + near.slot * float(onset) / _ONSET_PARTS, near.slot)
