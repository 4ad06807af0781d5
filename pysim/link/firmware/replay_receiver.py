"""The receiver trained on a recording: bit for bit as in firmware_c/replay.c."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pysim.codes.code import Code
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.settings import LOOP_DELAY, Settings
from pysim.link.firmware.survivors import Survivors
from pysim.support.bits import Ints

TIMING_MEAN_SHIFT = 5
ALWAYS_HELD = 2**15 - 1
"""A limit that the mean timing error never reaches, so that a held clock stays held."""


class Step(NamedTuple):
    """What the receiver made of one slot."""

    sample: int
    """The index of the sample that ended it."""
    time: float
    """When it ended, in samples."""
    errors: tuple[int, int]
    """Its levels, less those that the best path expects."""
    decided: list[int]
    """The slots, up to a few before this one, that were decided at this step."""
    competitors: list[int]
    message: int | None
    is_clock_held: bool
    timing_error: int
    """In Q12 slots; positive if the signal came early."""


@dataclass(frozen=True)
class ReplayReceiver:
    settings: Settings
    training: tuple[int, ...]
    slots_before: int
    """Those of the training that came before the recording began, newest lowest."""
    skip: int
    first_bins: int
    first_phase: int
    first_offset: int
    first_agc_scale: int
    clock_starts_held: bool
    max_mean_timing_error: int
    """In Q15 slots. Past it, a held clock's timing loop closes."""
    offset_shift: int = 0
    """The offset loop is narrowed by so many powers of 2."""

    def steps(self, code: Code, samples: Ints) -> Iterator[Step]:
        """One for each slot, those of the training included."""
        demodulator, survivors = Demodulator(self.settings), Survivors(code, self.slots_before)
        demodulator.phase, demodulator.offset = self.first_phase, self.first_offset
        demodulator.agc_scale, bins_to_skip = self.first_agc_scale, self.first_bins
        is_held, mean_timing_error, training = self.clock_starts_held, 0, iter(self.training)
        for index, sample in enumerate(samples[self.skip :].tolist(), self.skip):
            if (whitened := demodulator.take_sample(sample)) is None:
                continue
            if (bins_to_skip := bins_to_skip - 1) >= 0 or not demodulator.take_level(whitened):
                continue
            if (known := next(training, None)) is not None:
                survivors.paths[0] = (survivors.paths[0] << 1 | known) & 0xFFFF
                message, decided = None, [known]
            else:
                message, decided = survivors.detect(demodulator), survivors.decided
            errors = demodulator.errors(survivors.best)
            offset = demodulator.offset
            timing_error = demodulator.track_levels(survivors.best)
            demodulator.offset = offset + ((demodulator.offset - offset) >> self.offset_shift)
            if not is_held:
                demodulator.track_timing(timing_error)
            else:
                mean_timing_error += (8 * timing_error - mean_timing_error) >> TIMING_MEAN_SHIFT
                if abs(mean_timing_error) > self.max_mean_timing_error:
                    is_held, demodulator.slots_locked = False, LOOP_DELAY
            time = index + 1.5 - demodulator.phase / self.settings.sample_ticks
            yield Step(
                index, time, errors, decided, survivors.competitors, message, is_held, timing_error
            )
