"""The numbers among a file's cells, without its titles, headings and trailer."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pysim.recordings.clock import Clock, clock_times
from pysim.support.bits import Floats
from pysim.support.errors import InputError, counted, shown

MAX_SAMPLES = 50_000_000
EDGE_LINES = 300
"""Titles and trailers are looked for within this many lines of each end."""
_RUN = 8
"""This many consecutive lines of numbers count as data."""
_SHORT_ROW = 16


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    """With NaN for what is missing."""
    heading: str = ""
    letter: str = ""
    """As a spreadsheet would show it."""
    is_clock: bool = False
    """Whether it was written as times, which are now seconds."""
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Grid:
    columns: list[Column]
    unread: dict[str, str] = field(default_factory=dict)
    """By letter, what each other column holds."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Line(NamedTuple):
    number: int
    texts: Sequence[str]
    values: Sequence[float | None]
    """NaN for an empty cell and None for text. A blank line or a comment has none."""
    is_open_ended: bool = True
    """Whether cells past its end are empty, and not unknown."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Which cells hold numbers."""
        return tuple(i for i, v in enumerate(self.values) if v is not None and v == v)

    def picked(self, used: Sequence[int]) -> list[float] | None:
        """None if text stands where a number should."""
        beyond = np.nan if self.is_open_ended else None
        values = [self.values[i] if i < len(self.values) else beyond for i in used]
        return None if None in values else [value for value in values if value is not None]


def letter(index: int) -> str:
    """
    >>> letter(3), letter(26)
    ('D', 'AA')
    """
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def check_length(samples: int, path: Path) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"{path}: past the limit of {MAX_SAMPLES:,} samples. Cut it shorter.")


def column_of(numbers: Floats, heading: str, letter: str = "") -> Column:
    """`numbers` has a second row if they are times: the same, read as unpadded milliseconds."""
    if len(numbers) == 1:
        return Column(numbers[0], heading, letter)
    seconds, remarks = clock_times(*numbers)
    return Column(seconds, heading, letter, True, remarks)


def _unpadded(values: Iterable[float | None]) -> list[float | None]:
    return [getattr(value, "unpadded", value) for value in values]


def long_rows(lines: Sequence[Line], path: Path) -> Grid | None:
    """A recording that runs along a row or a few, each perhaps between a label and a trailer."""
    filled = [line for line in lines if line.values]
    shapes = [(line, line.shape) for line in filled if len(line.values) > len(filled)]
    rows = [(line, shape) for line, shape in shapes if len(shape) > _SHORT_ROW]
    if not rows:
        return None
    first, last = min(shape[0] for _, shape in rows), max(shape[-1] for _, shape in rows)
    columns = []
    for line, shape in rows:
        inner = line.values[shape[0] : shape[-1] + 1]
        if None in inner:
            at = shape[0] + inner.index(None)
            raise InputError(
                f"{path}: line {line.number}, cell {at + 1}: {shown(line.texts[at])} is not a "
                "number. Remove it."
            )
        readings = [inner, _unpadded(inner)] if isinstance(inner[0], Clock) else [inner]
        margins = (0, 0), (shape[0] - first, last - shape[-1])
        numbers = np.pad(np.array(readings, float), margins, constant_values=np.nan)
        columns.append(column_of(numbers, line.texts[0].strip() if line.values[0] is None else ""))
    numbers_of_rows = ", ".join(str(line.number) for line, _ in rows[:12])
    return Grid(
        columns, notes=[f"The samples run along rows ({numbers_of_rows}), read as columns."]
    )


class Table:
    """Where the columns of numbers lie, from a file's first lines and its last."""

    def __init__(self, head: Sequence[Line], tail: Sequence[Line], path: Path) -> None:
        self._path = path
        shapes = Counter(line.shape for line in [*head, *tail] if line.shape)
        if not shapes:
            raise InputError(f"{path}: no column of numbers was found. Give one value a line.")
        self.used = shapes.most_common(1)[0][0]
        start, end = self._data_from(head), self._data_from(tail[::-1])
        if start is None or end is None or head[start].number > tail[~end].number:
            raise InputError(
                f"{path}: no run of {_RUN} lines of numbers was found. Check the file."
            )
        self.first, self.last = head[start], tail[~end]
        titles = [line for line in head[:start] if any(map(str.isalnum, "".join(line.texts)))]
        worded = [line for line in titles if not line.shape]
        self._headings = (worded or titles)[-1].texts if titles else []
        outside = [*head[:start], *tail[len(tail) - end :]]
        self._dropped = [line.number for line in outside if self._is_like_data(line)]
        self._clocks = [i for i in self.used if isinstance(self.first.values[i], Clock)]

    def _is_like_data(self, line: Line) -> bool:
        is_whole = line.picked(self.used) is not None
        return self.used[0] in line.shape or (is_whole and bool({*line.shape} & {*self.used}))

    def _data_from(self, lines: Sequence[Line]) -> int | None:
        """The first of the lines from which data goes on without text in it."""
        start = run = 0
        for index, line in enumerate(lines):
            if not line.values:
                start += not run
            elif line.picked(self.used) is None or not (run or {*line.shape} >= {*self.used}):
                start, run = index + 1, 0
            elif (run := run + 1) >= _RUN:
                break
        return start if run else None

    def numbers(self, lines: Iterable[Line]) -> Floats:
        """[line, used column], and then each column of times again as `Clock.unpadded`."""
        rows = []
        for line in (line for line in lines if line.values):
            if (row := line.picked(self.used)) is None:
                raise InputError(
                    f"{self._path}: line {line.number}: {shown(' '.join(line.texts))} is not like "
                    "the lines of numbers around it. Correct it, or begin it with #."
                )
            rows.append([*row, *_unpadded(row[self.used.index(i)] for i in self._clocks)])
        return np.array(rows, float).reshape(-1, len(self.used) + len(self._clocks))

    @property
    def has_clocks(self) -> bool:
        return bool(self._clocks)

    def _heading(self, index: int) -> str:
        return self._headings[index].strip() if index < len(self._headings) else ""

    def grid(self, numbers: Floats) -> Grid:
        check_length(len(numbers), self._path)
        columns, extra = [], len(self.used)
        for place, index in enumerate(self.used):
            readings = numbers.T[place : place + 1]
            if index in self._clocks:
                readings = numbers.T[[place, extra + self._clocks.index(index)]]
            columns.append(column_of(readings, self._heading(index), letter(index)))
        cells = [*self.first.values, *[np.nan] * (len(self._headings) - len(self.first.values))]
        unread = {
            letter(index): "text" if cell is None else "nothing"
            for index, cell in enumerate(cells)
            if index not in self.used
        }
        grid = Grid(columns, unread)
        if self._dropped:
            grid.warnings.append(
                f"Dropped {counted(len(self._dropped), 'line')} of numbers, the first being line "
                f"{self._dropped[0]}, outside the data in lines {self.first.number} to "
                f"{self.last.number}."
            )
        if blanks := self.last.number - self.first.number + 1 - len(numbers):
            grid.notes.append(f"Skipped {counted(blanks, 'blank or comment line')} in the data.")
        return grid
