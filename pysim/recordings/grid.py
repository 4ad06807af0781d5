"""The numbers in a recording's file, without its titles, headings and trailer."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from pysim.recordings.dialect import Dialect, guess_dialect
from pysim.recordings.sheets import read_lines
from pysim.support.bits import Floats
from pysim.support.errors import InputError, shown

MAX_SAMPLES = 50_000_000
_CHUNK = 1 << 20
_EDGE_LINES = 300
"""Titles and trailers are looked for within so many lines of each end."""
_RUN = 8
"""So many lines of numbers in a row are data."""


@dataclass(frozen=True)
class Grid:
    numbers: Floats
    """[sample, column], with NaN for what is missing."""
    headings: list[str]


def read_grid(path: Path, decimal: str | None) -> Grid:
    text, is_workbook = read_lines(path)
    text = text.rstrip() + "\n"
    if text.count("\n") > MAX_SAMPLES + 2 * _EDGE_LINES:
        raise _too_long(path)
    head = [(line.start(), line[0]) for line in islice(re.finditer(r".*\n", text), _EDGE_LINES)]
    filled = [line[:-1] for _, line in head if not _is_blank(line)]
    if not any(re.search(r"\d", line) for line in filled):
        raise InputError(
            f"{path}: holds no numbers. Give a recording with a value for each sample."
        )
    dialect = guess_dialect(filled[len(filled) // 3 * (len(filled) > 20) :], decimal, path)
    if is_workbook:
        dialect = replace(dialect, separator="\t")
    if len(head) < _EDGE_LINES and (rows := _long_rows(filled, dialect, path)):
        return rows
    grid = _columns(text, head, dialect, path)
    if len(grid.numbers) > MAX_SAMPLES:
        raise _too_long(path)
    return grid


def _too_long(path: Path) -> InputError:
    return InputError(f"{path}: past the limit of {MAX_SAMPLES:,} samples. Cut it shorter.")


def _is_blank(line: str) -> bool:
    return bool(re.fullmatch(r'[\s,;|"]*(?:(?:#(?!N/A)|%|//).*\n?)?', line))


def _long_rows(lines: list[str], dialect: Dialect, path: Path) -> Grid | None:
    """A recording that runs along a row or a few, each perhaps between a label and a trailer."""
    rows, labels = [], []
    for line in lines:
        cells = dialect.cells(line.strip("[] "))
        if len(cells) <= max(16, len(lines)):
            continue
        if len(cells) > MAX_SAMPLES:
            raise _too_long(path)
        values = list(map(dialect.number, cells))
        real = np.flatnonzero(np.isfinite(np.array(values, float)))
        if len(real) <= 16:
            continue
        inner = values[real[0] : real[-1] + 1]
        if None in inner:
            at = real[0] + inner.index(None)
            raise InputError(
                f"{path}: cell {at + 1}: {shown(cells[at])} is not a number. Remove it."
            )
        rows.append((int(real[0]), inner))
        labels.append(cells[0].strip() if values[0] is None else "")
    if not rows:
        return None
    first = min(start for start, _ in rows)
    numbers = np.full((max(start + len(row) for start, row in rows) - first, len(rows)), np.nan)
    for column, (start, row) in enumerate(rows):
        numbers[start - first : start - first + len(row), column] = row
    return Grid(numbers, labels)


def _numeric_cells(line: str, dialect: Dialect) -> tuple[int, ...]:
    values = map(dialect.number, dialect.cells(line.rstrip("\n")))
    return tuple(i for i, value in enumerate(values) if value is not None and value == value)


def _columns(text: str, head: list[tuple[int, str]], dialect: Dialect, path: Path) -> Grid:
    shapes = [() if _is_blank(line) else _numeric_cells(line, dialect) for _, line in head]
    used = next((shape for shape, _ in Counter(shapes).most_common() if shape), ())
    if not used:
        raise InputError(f"{path}: no column of numbers was found. Give one value on each line.")

    def data_from(lines: list[str]) -> int:
        """The first of the lines from which data goes on without text in it."""
        start = run = 0
        for index, line in enumerate(lines):
            if _is_blank(line):
                start += not run
            elif _row(line, dialect, used) is None or (
                not run and _numeric_cells(line, dialect) != used
            ):
                start, run = index + 1, 0
            elif (run := run + 1) >= _RUN:
                break
        return start if run else len(lines)

    first = data_from([line for _, line in head])
    tail = text[max(len(text) - _CHUNK, head[min(first, len(head) - 1)][0]) :].splitlines(True)[
        ::-1
    ]
    stop = len(text) - sum(map(len, tail[: data_from(tail[:_EDGE_LINES])]))
    if first >= len(head) or stop <= head[first][0]:
        raise InputError(f"{path}: no run of {_RUN} lines of numbers was found. Check the file.")
    titles = [line for _, line in head[:first] if re.search(r"\w", line)]
    names = dialect.cells(titles[-1].lstrip("#% ").rstrip("\n")) if titles else []
    parts = list(_chunks(text, head[first][0], stop, first + 1, dialect, used, path))
    return Grid(np.concatenate(parts), [names[i].strip() if i < len(names) else "" for i in used])


def _row(line: str, dialect: Dialect, used: tuple[int, ...]) -> list[float] | None:
    cells = dialect.cells(line.rstrip("\n"))
    if len(cells) <= used[-1] and not dialect.separator:
        return None  # with only spaces between cells, there is no telling which is missing
    values = [dialect.number(cells[i] if i < len(cells) else "") for i in used]
    return None if None in values else [value for value in values if value is not None]


def _chunks(
    text: str, start: int, stop: int, line: int, dialect: Dialect, used: tuple[int, ...], path: Path
) -> Iterator[Floats]:
    """Clean stretches go to numpy; only one with something odd in it is read cell by cell."""
    while start < stop:
        chunk = text[start : text.find("\n", min(start + _CHUNK, stop - 1)) + 1]
        plain, separator = chunk, dialect.separator
        if dialect.decimal == "," and separator != ",":
            # A point here may mark thousands: spoil it, so that numpy passes the chunk on.
            plain = chunk.replace(".", "?").replace(",", ".")
        if separator == "->":
            plain, separator = plain.replace("->", ";"), ";"
        numbers: Floats
        try:
            with warnings.catch_warnings(action="ignore"):  # that a chunk has only comments
                numbers = np.loadtxt(
                    io.StringIO(plain),
                    delimiter=separator,
                    usecols=used,
                    quotechar='"',
                    ndmin=2,
                    comments=None,
                )
        except ValueError:
            numbers = _cell_by_cell(chunk, line, dialect, used, path)
        yield numbers
        start, line = start + len(chunk), line + chunk.count("\n")


def _cell_by_cell(
    chunk: str, first: int, dialect: Dialect, used: tuple[int, ...], path: Path
) -> Floats:
    rows = []
    for number, line in enumerate(chunk.split("\n"), first):
        if not _is_blank(line):
            if (row := _row(line, dialect, used)) is None:
                raise InputError(
                    f"{path}: line {number}: {shown(line)} is not like the lines of numbers "
                    "around it. Correct it, or begin it with #."
                )
            rows.append(row)
    return np.array(rows, float).reshape(-1, len(used))
