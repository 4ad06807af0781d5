"""Alignment: where known slots start in a signal, and roughly how long a slot really is."""

import math
from typing import NamedTuple

import numpy as np

from pysim.link.training.copies import is_copy
from pysim.link.training.signal import Signal, Timing, lagged
from pysim.support.bits import Floats, Ints

CLOCK_RANGE = 0.025
USUAL_CLOCK_ERROR = 0.008
# The search begins with an opening of at least so many slots, and so many changes between them.
_OPENING_SLOTS, _OPENING_CHANGES = 96, 32
_SHORTLIST = 12
_ORDER, _MAX_TAPS = 3, 5
_QUARTERS = 4  # the search's steps in a slot
_USUAL_BY_CHANCE, _MOST_BY_CHANCE = 20, 30  # log-likelihood ratios of the best of many wrong places
_MIN_DISTANCE = 20  # in slots, between two places: a slow response also fits a few slots off


class Alignment(NamedTuple):
    timing: Timing
    loss: float
    """The share of the whitened signal's variance that the slots leave unexplained."""

    def log_likelihood_ratio(self, slots: int) -> float:
        """That so many slots are there, against none."""
        return -slots * math.log(self.loss)

    def is_as_good_as(self, best: "Alignment") -> bool:
        return self.loss <= 1.2 * best.loss + 0.01

    def is_apart_from(self, other: "Alignment") -> bool:
        return abs(self.timing.start - other.timing.start) >= _MIN_DISTANCE * other.timing.slot


class Search(NamedTuple):
    earliest: Alignment
    """Of the copies of the slots that the signal holds."""
    later: list[Alignment]
    """One more copy, if there is any."""
    may_be_chance: bool


def align(signal: Signal, slots: Ints, nominal: float) -> Search:
    """A long training set is found by its opening, and then by ever more of it."""
    changes = np.cumsum(np.diff(slots, prepend=0) != 0)
    opening = slots[: max(_OPENING_SLOTS, int(np.searchsorted(changes, _OPENING_CHANGES)))]
    found = [
        _refine(signal, opening, near, nominal, reach=3, slip=1.5, steps=4)
        for near in _likely_timings(signal, opening, nominal)
    ]
    copies = _copies(signal, opening, found)[:2]
    whole = [_extend(signal, slots, len(opening), copy.timing, nominal) for copy in copies]
    earliest, *later = _copies(signal, slots, whole)
    has_rival = any(each.is_apart_from(earliest) and each.is_as_good_as(earliest) for each in found)
    needed = _MOST_BY_CHANCE if has_rival else _USUAL_BY_CHANCE
    return Search(earliest, later, earliest.log_likelihood_ratio(len(slots)) < needed)


def _copies(signal: Signal, slots: Ints, found: list[Alignment]) -> list[Alignment]:
    """The best fit, and each fit elsewhere that is a copy of the slots, earliest first."""
    best, *others = sorted(found, key=lambda each: each.loss)
    copies = [best]
    for other in others:
        evidence = other.log_likelihood_ratio(len(slots))
        if evidence < _USUAL_BY_CHANCE or not all(map(other.is_apart_from, copies)):
            continue
        is_evident = evidence >= _MOST_BY_CHANCE and other.is_as_good_as(best)
        if is_evident or is_copy(signal, slots, best.timing, other.timing):
            copies.append(other)
    return sorted(copies)


def _extend(signal: Signal, slots: Ints, opening: int, near: Timing, nominal: float) -> Alignment:
    """From the timing of the first `opening` slots to that of them all."""
    # An opening of long runs can be slots out in its length, so look widely once more.
    count = min(2 * opening, len(slots))
    best = _refine(signal, slots[:count], near, nominal, reach=3, slip=6, steps=18)
    while True:
        best = _refine(signal, slots[:count], best.timing, nominal, reach=1, slip=0.8, steps=8)
        if count == len(slots):
            return best
        count = min(2 * count, len(slots))


def _likely_timings(signal: Signal, slots: Ints, nominal: float) -> list[Timing]:
    """Where the signal's steps best follow the slots, by normalised correlation."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d
    from scipy.signal import correlate

    count, span = len(slots), _QUARTERS * len(slots)
    times = np.arange(-2, signal.size / nominal + 4, 1 / _QUARTERS)
    levels = signal.bins(times * nominal, nominal / 2)
    steps = np.append(levels[3:] - levels[:-3], np.zeros(2 * span))
    power = np.maximum(uniform_filter1d(steps**2, span, origin=-span // 2), 0)[: len(times)]
    size = np.sqrt(power + 1e-6 * power.max() + 1e-300)

    # Neighbouring stretches put the last slot at most one slot apart.
    each_way = math.ceil(CLOCK_RANGE * count)
    stretches = 1 + CLOCK_RANGE * np.arange(-each_way, each_way + 1) / (each_way + 0.5)
    scores, best_stretch = np.zeros(len(times)), np.ones(len(times))
    # A slow channel's steps follow the slots themselves; a quick one's follow their changes.
    for pattern in (slots - slots.mean(), np.diff(slots, prepend=0.0)):
        for stretch in stretches:
            comb = np.zeros(span + count)
            comb[np.rint(_QUARTERS * stretch * np.arange(count)).astype(int)] = pattern
            score = (
                np.abs(correlate(steps, comb / np.linalg.norm(comb), "valid")[: len(times)]) / size
            )
            best_stretch[score > scores] = stretch
            scores = np.maximum(scores, score)
    peaks = np.flatnonzero(scores == maximum_filter1d(scores, 4 * _QUARTERS + 1))
    best = peaks[np.argsort(-scores[peaks], kind="stable")[:_SHORTLIST]]
    # Many clean copies could crowd out a noisy first one, but that beats all that came before it.
    records = peaks[scores[peaks] == np.maximum.accumulate(scores[peaks])]
    best = np.union1d(best, records[-_SHORTLIST:])
    return [Timing((times[peak] - 1) * nominal, best_stretch[peak] * nominal) for peak in best]


def _refine(
    signal: Signal, slots: Ints, near: Timing, nominal: float, reach: int, slip: float, steps: int
) -> Alignment:
    """Try starts within `reach` slots, and lengths that add up to within `slip` slots."""
    count = len(slots)
    taps = min(max(count // 10, 3), _MAX_TAPS)
    sent = np.column_stack([lagged(slots, taps), np.ones(count)])
    bases = [_orthonormal(sent), _orthonormal(sent[:, -1:])]
    shifts = nominal * np.linspace(-reach, reach, 2 * reach * _QUARTERS + 1)
    spread, tried = min(slip / count, CLOCK_RANGE), []
    for slot in near.slot + nominal * np.linspace(-spread, spread, 2 * steps + 1):
        starts = near.start + (near.slot - slot) * count / 2 + shifts  # the middle slot stays
        bins = signal.bins_by_slot(starts, slot, count, _ORDER)
        with_slots, without = (_unexplained(bins, basis) for basis in bases)
        losses = with_slots / without
        # A short training set cannot tell the clock well, so a prior favours the nominal one.
        prior = math.exp(((slot / nominal - 1) / USUAL_CLOCK_ERROR) ** 2 / (2 * count))
        best = Alignment(Timing(float(starts[losses.argmin()]), float(slot)), float(losses.min()))
        tried.append((best.loss * prior, best))
    return min(tried)[1]


def _orthonormal(columns: Floats) -> Floats:
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    kept: Floats = basis[:, sizes > 1e-8]
    return kept


def _unexplained(bins: Floats, basis: Floats) -> Floats:
    """For each start, the squared error left in a bin by the bins before it and by the basis.

    With the basis taken out of all the bins, that is 1/G⁻¹[0,0] for their Gram matrix G.
    """
    starts, slots, _, ages = bins.shape
    by_slot = bins.reshape(starts, slots, -1)
    left = (by_slot - basis @ (basis.T @ by_slot)).reshape(starts, -1, ages)
    gram = left.swapaxes(1, 2) @ left
    gram += np.eye(ages) * (1e-6 * gram[:, :1, :1] + 1e-3)
    unexplained: Floats = 1 / np.linalg.inv(gram)[:, 0, 0]
    return unexplained
