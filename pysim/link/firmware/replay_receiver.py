"""The receiver trained on a recording: bit for bit as in firmware_c/replay.c."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pysim.codes.code import Code
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.settings import LOOP_LAG, Settings
from pysim.link.firmware.survivors import Survivors
from pysim.support.bits import Ints

EVIDENCE_SHIFT = 5
NEVER_ENOUGH = 2**15 - 1
"""More evidence than there can be, which keeps a held clock held."""


class Step(NamedTuple):
    """What the receiver made of one slot."""

    sample: int
    """The one that ended it."""
    time: float
    """When it ended, in samples."""
    errors: tuple[int, int]
    """Of its levels, by the best survivor."""
    final: list[int]
    """The slots, up to a few before this one, that became final."""
    rivals: list[int]
    message: int | None
    is_clock_held: bool
    early: int
    """The timing error, in 1/4096 slots."""


@dataclass(frozen=True)
class ReplayReceiver:
    settings: Settings
    training: tuple[int, ...]
    slots_before: int
    """Those of the training that came too early in the recording to be heard, newest lowest."""
    skip: int
    first_bins: int
    first_phase: int
    first_offset: int
    first_range: int
    clock_starts_held: bool
    most_evidence: int

    def steps(self, code: Code, samples: Ints) -> Iterator[Step]:
        """One for each slot, those of the training included."""
        demodulator, survivors = Demodulator(self.settings), Survivors(code, self.slots_before)
        demodulator.phase, demodulator.offset = self.first_phase, self.first_offset
        demodulator.range, bins_to_skip = self.first_range, self.first_bins
        is_held, evidence, training = self.clock_starts_held, 0, iter(self.training)
        for index, sample in enumerate(samples[self.skip :].tolist(), self.skip):
            if (whitened := demodulator.take_sample(sample)) is None:
                continue
            if (bins_to_skip := bins_to_skip - 1) >= 0 or not demodulator.take_level(whitened):
                continue
            if (known := next(training, None)) is not None:
                survivors.slots[0] = (survivors.slots[0] << 1 | known) & 0xFFFF
                message, final = None, [known]
            else:
                message, final = survivors.decide(demodulator), survivors.final
            errors = demodulator.errors(survivors.best)
            early = demodulator.follow_levels(survivors.best)
            if not is_held:
                demodulator.follow_clock(early)
            else:
                evidence += 8 * early - evidence >> EVIDENCE_SHIFT
                if abs(evidence) > self.most_evidence:
                    is_held, demodulator.age = False, LOOP_LAG
            time = index + 1.5 - demodulator.phase / self.settings.sample_ticks
            yield Step(index, time, errors, final, survivors.rivals, message, is_held, early)
