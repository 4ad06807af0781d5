"""Finding known slots in a signal: where they start, and how long a slot really is."""

from dataclasses import replace

import numpy as np

from pysim.link.equaliser import Lesson, Timing
from pysim.support.bits import Floats

CLOCK_RANGE = 0.025
_FIRST_SLOTS = 96
_SHORTLIST = 12
# A short lesson cannot tell the clock well, so it leans toward the nominal one.
_USUAL_CLOCK_ERROR = 0.005


def locate(lesson: Lesson, nominal: float) -> tuple[Timing, float]:
    """The best timing, and its loss. A long lesson is found by its start, then by ever more."""
    count = min(len(lesson.slots), _FIRST_SLOTS)
    first = _opening(lesson, count)
    found = [
        _refine(first, Timing(end, nominal), nominal, CLOCK_RANGE, reach=3, steps=(6, 3))
        for end in _likely_ends(first, nominal)
    ]
    # The same slots may have been sent again later: of like fits, take the earliest.
    least = min(loss for _, loss in found)
    earliest = min(timing.end for timing, loss in found if loss <= 1.3 * least + 0.01)
    timing, loss = min((f for f in found if f[0].end < earliest + 4 * nominal), key=lambda f: f[1])
    while True:
        spread = min(0.8 / count, CLOCK_RANGE)
        timing, loss = _refine(
            _opening(lesson, count), timing, nominal, spread, reach=1, steps=(6, 8)
        )
        if count == len(lesson.slots):
            return timing, loss
        count = min(2 * count, len(lesson.slots))


def _opening(lesson: Lesson, count: int) -> Lesson:
    importance = lesson.importance[:count]
    return replace(lesson, slots=lesson.slots[:count], importance=importance / importance.sum())


def _likely_ends(lesson: Lesson, nominal: float) -> list[float]:
    """Where the signal's steps best follow those of the slots, by normalised correlation."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d
    from scipy.signal import correlate

    count = len(lesson.slots)
    quarters = np.arange(-8, 4 * (lesson.signal.size / nominal + 4))
    levels = uniform_filter1d(lesson.signal.means(quarters * nominal / 4), 3)
    steps = np.append(levels[3:] - levels[:-3], np.zeros(8 * count))
    power = np.maximum(uniform_filter1d(steps**2, 4 * count, origin=-2 * count), 0)
    scores: Floats = np.zeros(len(levels))
    # A slow channel's steps follow the slots themselves; a quick one's follow their changes.
    for pattern in (lesson.slots - lesson.slots.mean(), np.diff(lesson.slots, prepend=0.0)):
        for stretch in (0.985, 1, 1.015):
            comb = np.zeros(4 * count + 16)
            comb[np.rint(4 * stretch * np.arange(count)).astype(int)] = pattern / np.linalg.norm(
                pattern
            )
            match = np.abs(correlate(steps, comb, "valid")[: len(levels)])
            scores = np.maximum(
                scores, match / np.sqrt(power[: len(levels)] + 1e-6 * power.max() + 1e-300)
            )
    peaks = np.flatnonzero(scores == maximum_filter1d(scores, 17))
    best = peaks[np.argsort(-scores[peaks], kind="stable")[:_SHORTLIST]]
    return [float(quarters[peak] / 4 + 1.5) * nominal for peak in best]


def _refine(
    lesson: Lesson, near: Timing, nominal: float, spread: float, reach: int, steps: tuple[int, int]
) -> tuple[Timing, float]:
    """Try slot lengths within `spread`, and starts within `reach` slots, about the middle slot."""
    count, tried = len(lesson.slots), []
    shifts = np.arange(-reach * steps[1], reach * steps[1] + 1) / steps[1] * nominal
    for slot in near.slot + nominal * np.linspace(-spread, spread, 2 * steps[0] + 1):
        ends = near.end + (near.slot - slot) * count / 2 + shifts
        losses = lesson.fit(ends, slot).loss
        doubt = np.exp(((slot / nominal - 1) / _USUAL_CLOCK_ERROR) ** 2 / count)
        best = losses.argmin()
        tried.append(
            (losses[best] * doubt, Timing(float(ends[best]), float(slot)), float(losses[best]))
        )
    return min(tried)[1:]
