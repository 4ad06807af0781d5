"""Whether a receiver has lost the signal, and from which slot: judged without the slots sent."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pysim.codes.code import Code
from pysim.link.firmware.replay_receiver import Step
from pysim.link.firmware.survivors import COST_UNIT
from pysim.link.training.quantising import Levels
from pysim.link.training.signal import Signal
from pysim.support.bits import Floats, Ints

# Each limit is just past the worst that runs with no error reached, among those tuned on.
_WINDOW = 48  # of slots, or of words for the doubt
_MOST_DOUBT, _MOST_DOUBT_IF_LEANING = 0.036, 0.012
_MOST_DOUBT_OF_LONG_WORDS, _LONG_WORD = 0.1, 8  # a slip shows plainly in them
_MOST_MISFIT = 6.5  # times the variance in the training
_MOST_LEAN = 0.12  # a held clock's mean timing error, in slots
_JUMP_SLOTS, _MOST_JUMP, _MOST_JUMP_IF_UNSETTLED = 24, 0.26, 0.42
_UNSETTLED_GROWTH = 0.3
_FLAT_SLOTS, _FLAT_SWING, _MIDWAY = 24, 0.15, 0.35
_MOST_JUMP_IF_CATCHING_UP = 0.6
_FADING_SLOTS = 16  # for which the last word's tail may pass for a signal
_PULL_IN_SLOTS = 96  # in which a clock that was held catches up


class Loss(NamedTuple):
    step: int
    sign: str


def find_loss(
    code: Code, steps: Sequence[Step], trained: int, levels: Levels, samples: Ints
) -> Loss | None:
    """The earliest sign of trouble after the first `trained` steps."""
    if len(steps) < trained + _JUMP_SLOTS:
        return None
    return min(_signs(code, steps, trained, levels, samples), default=None)


def slots_with_signal(steps: Sequence[Step], trained: int, levels: Levels, samples: Ints) -> int:
    """How many steps come before the silence, if any, with which the recording ends."""
    means = Signal(samples).means(np.array([step.time for step in steps]))
    means *= np.sign(levels.fit.taps.sum()) or 1
    silent, usual = np.quantile(means[:trained], [0, 0.5])
    loud = np.flatnonzero(means > (silent + usual) / 2)
    last = int(loud[-1]) if len(loud) else 0
    return max(last - _FADING_SLOTS, trained)


def _signs(
    code: Code, steps: Sequence[Step], trained: int, levels: Levels, samples: Ints
) -> Iterator[Loss]:
    from scipy.ndimage import uniform_filter1d

    misfits = (np.array([step.errors for step in steps]) ** 2).mean(axis=1) / levels.variance
    if (at := _first_excess(misfits[trained:], _MOST_MISFIT)) is not None:
        yield Loss(trained + at, "the signal no longer fits the response that it learned")

    # The posterior chance that a word is wrong, from its rivals, at the noise that is seen now.
    noise = np.maximum(uniform_filter1d(misfits, _WINDOW * 2 // 3), 1)
    final = [index for index in range(trained, len(steps)) if steps[index].final]
    odds = np.array(
        [np.exp(np.divide(steps[i].rivals, -2 * COST_UNIT * noise[i])).sum() for i in final]
    )
    doubts = odds / (1 + odds)
    if final and len(steps[final[0]].final) >= _LONG_WORD:
        most = _MOST_DOUBT_OF_LONG_WORDS
    else:
        most = _MOST_DOUBT_IF_LEANING if _leans(steps[trained:]) else _MOST_DOUBT
    if (at := _first_excess(doubts, most)) is not None:
        yield Loss(max(final[at] - code.n, trained), "other messages fit the signal about as well")
    if (at := _first_jump(steps, trained, levels)) is not None:
        yield Loss(at, "its clock jumped, and may have slipped a slot")
    if (at := _first_flat(steps, trained, samples)) is not None:
        yield Loss(at, "the signal went flat, at neither the level of 0s nor that of 1s")


def _leans(steps: Sequence[Step]) -> bool:
    """Whether the signal drifts away from a clock that is held."""
    leans = np.array([step.early / 4096 * step.is_clock_held for step in steps])
    return any(_first_excess(way * leans, _MOST_LEAN) is not None for way in (-1, 1))


def _first_flat(steps: Sequence[Step], trained: int, samples: Ints) -> int | None:
    """Where the slots' means stop swinging, in the midst of where they swung before."""
    means = Signal(samples).means(np.array([step.time for step in steps]))
    if len(means) < 2 * _FLAT_SLOTS:
        return None
    windows = sliding_window_view(means, _FLAT_SLOTS)
    before, after = windows[:-_FLAT_SLOTS], windows[_FLAT_SLOTS:]
    low, swing = before.min(axis=1), np.ptp(before, axis=1)
    is_flat = after.std(axis=1) < _FLAT_SWING * before.std(axis=1)
    is_midway = np.abs(after.mean(axis=1) - low - swing / 2) < _MIDWAY * swing
    found = _FLAT_SLOTS + np.flatnonzero(is_flat & is_midway)
    return max(int(found[0]), trained) if len(found) and found[-1] >= trained else None


def _first_excess(values: Floats, most: float) -> int | None:
    """Where the first window whose mean is over `most` begins to run over it.

    >>> _first_excess(np.array([0.0] * 70 + [9.0] * 30), most=2)
    70
    """
    if not len(values):
        return None
    windows = sliding_window_view(values, min(_WINDOW, len(values)))
    is_over = windows.sum(axis=1) > most * max(windows.shape[1], _WINDOW // 2)
    if not is_over.any():
        return None
    first = int(is_over.argmax())
    return first + int(np.cumsum([0, *(windows[first] - most)]).argmin())


def _first_jump(steps: Sequence[Step], trained: int, levels: Levels) -> int | None:
    """Where the clock moved further in a few slots than its usual drift takes it."""
    from scipy.ndimage import uniform_filter1d

    times = np.array([step.time for step in steps]) / levels.fit.timing.slot
    phases = uniform_filter1d(times - np.arange(len(times)), _JUMP_SLOTS // 3, mode="nearest")
    moves = phases[_JUMP_SLOTS:] - phases[:-_JUMP_SLOTS]
    held = sum(step.is_clock_held for step in steps)
    is_unsettled = abs(levels.fit.training.growth) > _UNSETTLED_GROWTH
    most = np.full(len(moves), _MOST_JUMP_IF_UNSETTLED if is_unsettled else _MOST_JUMP)
    if held:
        most[: held + _PULL_IN_SLOTS] = _MOST_JUMP_IF_CATCHING_UP
    is_over = (np.abs(moves - np.median(moves)) > most)[trained - _JUMP_SLOTS // 2 :]
    return trained + int(is_over.argmax()) if is_over.any() else None
