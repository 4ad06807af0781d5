"""The receiver trained on a recording, bit for bit as in firmware_c/replay.c."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from pysim.codes.code import Code
from pysim.link.sensor import Sighting
from pysim.link.tracker import COUNT, LEAST_RANGE, SWINGS, WINDOW, Tracker, Tuning
from pysim.link.training import levels_of, train
from pysim.support.bits import Ints


class Decision(NamedTuple):
    sample: int
    """The one at which it was made."""
    slot: int


@dataclass(frozen=True)
class Trained:
    tuning: Tuning
    training: tuple[int, ...]
    skip: int
    first_bin: int
    base: int
    range: int

    @classmethod
    def on(cls, seen: Sighting) -> "Trained":
        timing = seen.timing
        base, unit = levels_of(seen.lesson, timing)
        unit = max(unit, LEAST_RANGE / SWINGS / COUNT)
        tuning = train(seen.lesson, timing, base, unit)
        # Slots whose windows open before the recording does are left out.
        opening = timing.end - WINDOW * timing.slot / 2
        missed = max(math.ceil(-opening / timing.slot), 0)
        opening += missed * timing.slot
        return cls(
            tuning,
            tuple(seen.lesson.slots[missed:].tolist()),
            skip=int(opening),
            first_bin=tuning.bin_ticks + int(opening % 1 * tuning.sample_ticks),
            base=round(base * COUNT),
            range=round(unit * SWINGS * COUNT),
        )

    def decisions(self, code: Code, samples: Ints) -> Iterator[Decision]:
        """One for each slot, those of the training included."""
        tracker = Tracker(self.tuning, self.first_bin, self.base, self.range)
        bins_left, slots = WINDOW, count(-len(self.training))
        for index, sample in enumerate(samples[self.skip :].tolist(), self.skip):
            if not tracker.take(sample) or (bins_left := bins_left - 1):
                continue
            if (number := next(slots)) < 0:
                slot = self.training[number]
            else:
                slot = tracker.decide() & code.used_slots >> (code.n - 1 - number % code.n)
            tracker.follow(slot)
            bins_left = 2
            yield Decision(index, slot)
