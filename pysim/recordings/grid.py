"""A file's lines of cells, and the columns of numbers that they give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pysim.recordings.clock import Clock, clock_times
from pysim.support.bits import Floats, Ints
from pysim.support.errors import InputError, shown

MAX_SAMPLES = 50_000_000
_MOST_NAMED = 8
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
    lines: Ints | None = None
    """The line of each sample, if the samples run down the file."""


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


def places(noun: str, numbers: Sequence[int]) -> str:
    """
    >>> places("line", [7]), places("sample", range(1, 21))
    ('line 7', 'samples 1, 2, 3, 4, 5, 6, 7, 8 and 12 more')
    """
    named, more = ", ".join(map(str, numbers[:_MOST_NAMED])), len(numbers) - _MOST_NAMED
    return f"{noun}{'s' * (len(numbers) > 1)} {named}" + f" and {more:,} more" * (more > 0)


def check_length(samples: int, path: Path) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"{path}: past the limit of {MAX_SAMPLES:,} samples. Cut it shorter.")


def column_of(numbers: Floats, heading: str, letter: str = "") -> Column:
    """`numbers` has a second row if they are times: the same, read as unpadded milliseconds."""
    if len(numbers) == 1:
        return Column(numbers[0], heading, letter)
    seconds, remarks = clock_times(*numbers)
    return Column(seconds, heading, letter, True, remarks)


def unpadded(values: Iterable[float | None]) -> list[float | None]:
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
        readings = [inner, unpadded(inner)] if isinstance(inner[0], Clock) else [inner]
        margins = (0, 0), (shape[0] - first, last - shape[-1])
        numbers = np.pad(np.array(readings, float), margins, constant_values=np.nan)
        columns.append(column_of(numbers, line.texts[0].strip() if line.values[0] is None else ""))
    numbers_of_rows = ", ".join(str(line.number) for line, _ in rows[:12])
    return Grid(
        columns, notes=[f"The samples run along rows ({numbers_of_rows}), read as columns."]
    )
