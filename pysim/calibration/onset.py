"""When the response to a release begins, and how long a slot truly is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pysim.link.equaliser import Signal
from pysim.support.bits import Floats, Ints

_LEAD = 3  # slots before the end of the detector's window in which a response may begin
_PARTS = 5
_PRECURSOR_COST = 4


def lagged_slots(slots: Ints, before: int, after: int) -> Floats:
    """For each slot: a constant, then the slots from `before` ahead of it to `after` behind."""
    padded = np.concatenate([np.zeros(after), slots, np.zeros(before)])
    lagged = sliding_window_view(padded, before + after + 1)[:, ::-1]
    return np.column_stack([np.ones(len(slots)), lagged])


def slot_means(signal: Signal, start: float, slot: float, count: int, parts: int = 1) -> Floats:
    return signal.means(start + slot * np.arange(count * parts + 1) / parts).reshape(count, parts)


def true_timing(signal: Signal, slots: Ints, end: float, slot: float) -> tuple[float, float]:
    """The start and the slot length, in samples, from those of the detector."""
    from scipy.optimize import minimize_scalar

    count = len(slots)
    regressors = lagged_slots(slots, 2, min(count // 5, 12))
    solver, middle = np.linalg.pinv(regressors), end + slot * (count / 2 - _LEAD)

    def misfit(length: float) -> float:
        # Steps, not levels: they hold the timing, and a drifting gain hardly moves them.
        steps = np.diff(slot_means(signal, middle - length * count / 2, length, count, _PARTS))
        return float(
            ((steps - regressors @ (solver @ steps)) ** 2).sum() / ((steps**2).sum() + 1e-300)
        )

    lengths = slot * (1 + np.linspace(-1, 1, 21) / count)
    best, step = min(lengths, key=misfit), lengths[1] - lengths[0]
    slot = float(
        minimize_scalar(misfit, bounds=(best - step, best + step), options={"xatol": step / 100}).x
    )

    def promptness(start: float) -> float:
        """A slot should hold as much as it can of its own release, and nothing of the next."""
        _, *early, first = (solver @ slot_means(signal, start, slot, count))[:4, 0]
        return float(first - _PRECURSOR_COST * np.abs(early).sum())

    starts = middle - slot * count / 2 + slot * np.arange(-1, _LEAD + 0.5, 1 / 40)
    return float(max(starts, key=promptness)), slot
