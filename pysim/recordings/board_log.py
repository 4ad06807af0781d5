"""The lines that a board prints, made into the rows of a recording."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from pysim.support.errors import counted

_NUMBER = r"[-+]?(?:\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})(?:[eE][-+]?\d{1,2})?"
_CELL = re.compile(rf"(?:[A-Za-z_]\w*:)?({_NUMBER})", re.ASCII)  # the label is the Serial Plotter's
_HEADING = re.compile(r"\b(?:time|t)[_ (\[]+(s|ms|us)\b[)\]]?[,;\s]+\w", re.IGNORECASE)
_UNITS_A_SECOND = {"s": 1, "ms": 1000, "us": 1_000_000}
_TRIAL_SAMPLES = 16  # the form of the lines is judged from these
_MOST_STEPS = 10  # the last time is damaged if it is more steps than this after the rest


class _Sample(NamedTuple):
    cells: list[str]
    arrival: float
    """In seconds, by the computer's clock."""

    @property
    def time(self) -> float:
        return float(self.cells[0])


class BoardLog:
    """Takes lines of numbers, and calls `write` with a heading and then a row for each sample.

    A first column that rises is the board's clock, and is made to run on through a reset. Without
    one, a sample's time is that of its arrival. Lines of any other form are counted and dropped.
    """

    def __init__(self, write: Callable[[str], None]) -> None:
        self.samples = 0
        self.seconds = 0.0
        self.last_value = ""
        self.stray_line = ""
        self._write = write
        self._trial: list[_Sample] = []
        self._unit = ""
        self._width = 0
        self._has_clock = False
        self._step = self._offset = self._start = 0.0
        self._last: _Sample | None = None
        self._held: _Sample | None = None
        self._dropped = 0
        self._resets: list[float] = []

    @property
    def has_begun(self) -> bool:
        return bool(self._trial)

    def add(self, line: str, arrival: float) -> None:
        words = re.split(r"\s*[,;]\s*|\s+", re.sub(r":\s+", ":", line.strip(" \t,;")))
        cells = [found[1] for word in words if (found := _CELL.fullmatch(word))]
        if len(cells) == len(words):
            self._add_sample(_Sample(cells, arrival))
        elif heading := _HEADING.search(line):
            if not self._width:
                # What came before it was left in the port from before the board's reset.
                self._unit, self._trial = heading[1].lower(), []
        else:
            self.stray_line = line
            self._dropped += self.has_begun  # before that, it is the noise of a board that boots

    def finish(self) -> list[str]:
        """Writes what is held back, and returns the warnings."""
        if not self._width and self._trial:
            self._end_trial()
        if held := self._held:
            step = held.time - self._last.time if self._last else 0
            if 0 <= step <= _MOST_STEPS * self._step:
                self._write_timed(held)
        warnings = []
        if self._resets:
            warnings.append(
                f"the board restarted {counted(len(self._resets), 'time')}, first after "
                f"{self._resets[0]:.1f} s. The computer's clock bridges the gap, so slots after it "
                "may be out of step. If that was during the training, record again."
            )
        if self._dropped:
            warnings.append(f"dropped {counted(self._dropped, 'line')} that held no whole sample.")
        if self.samples and not self._has_clock:
            warnings.append(
                "the lines have no time, so each was timed as it arrived, which is less exact. "
                "The Logger sketch prints its own."
            )
        return warnings

    def _add_sample(self, sample: _Sample) -> None:
        if not self._width:
            self._trial.append(sample)
            if len(self._trial) == _TRIAL_SAMPLES:
                self._end_trial()
        elif len(sample.cells) != self._width:
            self._dropped += 1
        elif self._has_clock:
            self._add_timed(sample)
        else:
            self._write_row(1000 * sample.arrival, sample.cells)

    def _end_trial(self) -> None:
        widths = Counter(len(sample.cells) for sample in self._trial)
        width = max(widths, key=lambda each: (widths[each], each))
        trial = [sample for sample in self._trial if len(sample.cells) == width]
        # The first line may lack its start, which is no damage.
        self._dropped += sum(len(sample.cells) != width for sample in self._trial[1:])
        steps = [later.time - earlier.time for earlier, later in pairwise(trial)]
        rises = sum(step > 0 for step in steps)
        self._has_clock = width > 1 and (bool(self._unit) or rises > 0.8 * len(steps))
        if self._has_clock and rises:
            self._step = median(step for step in steps if step > 0)
            trial = _without_false_start(trial, self._step)
        if not self._has_clock or not self._unit:
            self._unit = "ms"
        more = [f"value_{n + 1}" for n in range(1, width - self._has_clock)]
        self._width = width
        self._write(",".join([f"time_{self._unit}", "value", *more]))
        for sample in trial:
            self._add_sample(sample)

    def _add_timed(self, sample: _Sample) -> None:
        """Each sample is held until the next, which tells a damaged time from a reset."""
        last, held, self._held = self._last, self._held, sample
        if not held:
            return
        if last and last.time <= sample.time and not last.time <= held.time <= sample.time:
            self._dropped += 1
            return
        if last and held.time < last.time:
            gap = (held.arrival - last.arrival) * _UNITS_A_SECOND[self._unit]
            steps = max(1, round(gap / self._step)) if self._step else 0
            self._offset += last.time + steps * self._step - held.time
            self._resets.append(self.seconds)
        self._write_timed(held)

    def _write_timed(self, sample: _Sample) -> None:
        self._last = sample
        self._write_row(sample.time + self._offset, sample.cells[1:])

    def _write_row(self, time: float, values: list[str]) -> None:
        if not self.samples:
            self._start = time
        self.samples += 1
        self.seconds = (time - self._start) / _UNITS_A_SECOND[self._unit]
        self.last_value = values[-1]
        self._write(",".join([f"{round(time, 6):.15g}", *values]))


def _without_false_start(trial: list[_Sample], step: float) -> list[_Sample]:
    """The port may have opened in the middle of a line, or hold lines from before a reset."""
    if trial[1].time - trial[0].time > 2 * step:
        trial = trial[1:]
    stale = 0
    while trial[stale].time > trial[-1].time >= trial[-2].time:
        stale += 1
    return trial[stale:]
