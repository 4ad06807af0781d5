"""When the response to a release begins, and how long a slot truly is."""

import numpy as np

from pysim.link.training.signal import Signal, Timing, lagged
from pysim.support.bits import Floats, Ints

_LEAD = 2  # slots before the alignment's start in which a response may begin
_MOST_TAPS = 16
_CLOCK_PARTS, _ONSET_PARTS = 5, 40  # of a slot
_PRE_EMPHASIS = 0.8  # y[i] - 0.8·y[i-1] is a high-pass filter, against baseline wander
_RISE_SHARES = 0.08, 0.5  # of the peak
_SMOOTHING_PARTS = 5


def slot_means(signal: Signal, timing: Timing, count: int, parts: int = 1) -> Floats:
    """The signal's mean over each of `parts` equal parts of each slot, as [slot, part]."""
    edges = timing.start + timing.slot * np.arange(count * parts + 1) / parts
    return signal.means(edges).reshape(count, parts)


def _regressors(slots: Ints) -> Floats:
    taps = min(max(len(slots) // 4, 8), _MOST_TAPS)
    return np.column_stack([lagged(slots, taps), np.ones(len(slots))])


def true_timing(signal: Signal, slots: Ints, aligned: Timing) -> Timing:
    """Refine an alignment's slot length by least squares, and start slots at the onset."""
    from scipy.optimize import minimize_scalar

    count, regressors = len(slots), _regressors(slots)
    solver, middle = np.linalg.pinv(regressors), aligned.start + aligned.slot * (count / 2 - _LEAD)

    def misfit(slot: float) -> float:
        # Fit first differences: they carry the timing, and gain drift hardly affects them.
        timing = Timing(middle - slot * count / 2, slot)
        steps = np.diff(slot_means(signal, timing, count, _CLOCK_PARTS))
        residual = steps - regressors @ (solver @ steps)
        return float((residual**2).sum() / ((steps**2).sum() + 1e-300))

    lengths = aligned.slot * (1 + np.linspace(-1, 1, 21) / count)
    best, step = min(lengths, key=misfit), lengths[1] - lengths[0]
    bounds = (best - step, best + step)
    slot = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": step / 100}).x)
    return with_onset(signal, slots, Timing(middle - slot * (count / 2 - _LEAD), slot))


def with_onset(signal: Signal, slots: Ints, near: Timing) -> Timing:
    """The timing, shifted to the foot of the rise to the response's peak, of either sign."""
    from scipy.ndimage import median_filter

    early, regressors = near._replace(start=near.start - _LEAD * near.slot), _regressors(slots)
    parts = slot_means(signal, early, len(slots), _ONSET_PARTS)
    regressors, parts = (each[1:] - _PRE_EMPHASIS * each[:-1] for each in (regressors, parts))
    response = np.linalg.lstsq(regressors, parts)[0][:-1].ravel()
    response = median_filter(response, _SMOOTHING_PARTS, mode="nearest")
    peak = int(np.abs(response).argmax())
    rise = response[: peak + 1] / (response[peak] or 1)
    foot, halfway = (1 + max(np.flatnonzero(rise < share), default=-1) for share in _RISE_SHARES)
    # Sampling blurs an abrupt rise by half a sample each way.
    onset = min(foot + 0.5 * _ONSET_PARTS / near.slot, halfway)
    return Timing(early.start + near.slot * float(onset) / _ONSET_PARTS, near.slot)
