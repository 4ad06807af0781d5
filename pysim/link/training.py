"""The tracker's table, from a signal whose slots are known.

The window is modelled as a linear function of the last slots. For each pattern of them, what is
left over gives Wiener estimates of the errors in the clock, the gain and the baseline.
"""

from dataclasses import replace

import numpy as np

from pysim.link.equaliser import Lesson, Timing
from pysim.link.tracker import (
    BIN_TICKS,
    FULL_LEVEL,
    MOST_WEIGHT_SUM,
    SWINGS,
    WINDOW,
    Tuning,
    smoothing_for,
)
from pysim.support.bits import Floats, Ints, to_bits

# For the clock (in slots), the gain (as a fraction) and the baseline (in steps between bins):
_EXPECTED_ERRORS = np.array([0.1, 0.4, 0.25])
_LOOP_GAINS = np.array([0.09, 0.045, 0.09])
_NOISE_FLOOR = 0.001


def smoothed(samples: Ints, samples_per_slot: float) -> Floats:
    """The samples as the tracker's low-pass filter leaves them."""
    from scipy.signal import lfilter

    share, first = 0.5 ** smoothing_for(samples_per_slot), float(samples[0])
    levels: Floats = first + lfilter([share], [1, share - 1], samples - first)
    return levels


def levels_of(lesson: Lesson, timing: Timing) -> tuple[float, float]:
    """The signal's mean and its RMS swing about that."""
    windows = lesson.windows(np.array([timing.end]), timing.slot)
    base = float(lesson.centre(windows)[0])
    return base, float(np.sqrt(lesson.centre((windows - base) ** 2)[0]))


def train(lesson: Lesson, timing: Timing, base: float, unit: float) -> Tuning:
    """The table for a tracker with this base and usual swing, on a signal like the lesson's."""
    _, [weights], [swing] = lesson.fit(np.array([timing.end]), timing.slot)
    span = lesson.jitter + 0.09
    ends = timing.end + timing.slot * span * np.array([-1, 0, 1])
    early, windows, late = (lesson.windows(ends, timing.slot) - base) / swing
    patterns = to_bits(np.arange(2 << lesson.history), lesson.history + 1)[:, ::-1] * 2.0 - 1
    patterns = np.column_stack([patterns, np.ones(len(patterns))])
    # A row's weights act on levels over 256, and its constant counts four times.
    per_step = np.array([256 * SWINGS * unit / swing / FULL_LEVEL] * WINDOW + [1 / 4])

    centring = -weights[:WINDOW].sum() * lesson.centre(windows[None])[0]
    biases = patterns[::2, 1:] @ weights[WINDOW:] + centring
    deciding = np.column_stack([np.tile(weights[:WINDOW], (len(biases), 1)), biases]) * per_step
    deciding *= _room(deciding)

    # The tracker moves its clock by ticks, and its levels by shares of its range.
    scales = _LOOP_GAINS * [-2 * BIN_TICKS, 1 << 16, (1 << 16) * swing / (SWINGS * unit)]
    steering = _estimators(lesson, patterns, windows, (late - early) / (2 * span))
    steering *= scales[:, None] * per_step
    shifts = []
    for rows, way in zip(steering.swapaxes(0, 1), (-1, -1, 1), strict=True):
        shifts.append(int(np.clip(way * np.floor(np.log2(_room(rows))), 0, 6)))
        rows *= min(2.0 ** (way * shifts[-1]), _room(rows))
    table = np.vstack([deciding, *steering])[:, [*range(WINDOW)[::-1], WINDOW]]
    table[:, WINDOW] += WINDOW / 2 / 4  # each product is rounded down, by a half on average
    return replace(
        Tuning.at(timing.slot),
        history=lesson.history,
        rows=tuple(map(tuple, np.rint(table).astype(int).tolist())),
        shifts=tuple(shifts),
    )


def _room(rows: Floats) -> float:
    """How many times larger the rows could be, and still fit the table."""
    sizes = np.abs(rows) + 1e-12
    return float(
        min(126 / sizes.max(), (MOST_WEIGHT_SUM - WINDOW) / sizes[:, :WINDOW].sum(axis=1).max())
    )


def _estimators(lesson: Lesson, patterns: Floats, windows: Floats, slopes: Floats) -> Floats:
    """[pattern, error, the window and a constant]"""
    signs = lesson.signs()
    weighted = signs.T * lesson.importance
    regress = np.linalg.solve(weighted @ signs + 1e-4 * np.eye(len(weighted)), weighted)
    left = windows - signs @ (regress @ windows)
    noise = (left.T * lesson.importance) @ left + _NOISE_FLOOR * np.eye(WINDOW)
    expected = patterns @ (regress @ windows)
    effects = np.stack([patterns @ (regress @ slopes), expected, np.ones_like(expected)], axis=1)
    spread = effects * _EXPECTED_ERRORS[:, None] ** 2
    gains = spread @ np.linalg.inv(effects.swapaxes(1, 2) @ spread + noise)
    # Noise shrinks an estimate. Undoing half of that leaves a noisy link slower, but not deaf.
    gains /= np.sqrt((gains * effects).sum(axis=2).mean(axis=0) + 1e-6)[:, None]
    return np.concatenate([gains, -gains @ expected[:, :, None]], axis=2)
