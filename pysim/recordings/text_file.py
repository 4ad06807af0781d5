"""A recording in CSV, TSV or other text."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from pysim.recordings.dialect import ERROR_CELL, Dialect, guess_dialect
from pysim.recordings.grid import EDGE_LINES, Grid, Line, Table, check_length, long_rows
from pysim.support.bits import Floats
from pysim.support.errors import InputError

_CHUNK = 1 << 20
_BLANK = re.compile(rf'[\s,;|"]*(?:(?!{ERROR_CELL})(?:#|%|//).*)?')


def text_grid(text: str, decimal: str | None, path: Path) -> Grid:
    text = text.rstrip() + "\n"
    count = text.count("\n")
    check_length(count - 2 * EDGE_LINES, path)
    head = [line[1] for line in islice(re.finditer(r"(.*)\n", text), EDGE_LINES)]
    filled = [line for line in head if not _BLANK.fullmatch(line)]
    if not any(re.search(r"\d", line) for line in filled):
        raise InputError(f"{path}: holds no numbers. Give a recording with a value a sample.")
    dialect = guess_dialect(filled[len(filled) // 3 * (len(filled) > 20) :], decimal, path)
    if count < EDGE_LINES:
        check_length(max(line.count(dialect.separator or " ") for line in filled), path)
        if rows := long_rows([*_lines([line.strip("[] ") for line in head], 1, dialect)], path):
            return rows

    tail = text[-_CHUNK:].split("\n")[-EDGE_LINES - 1 : -1]
    first_of_tail = count - len(tail) + 1
    table = Table([*_lines(head, 1, dialect)], [*_lines(tail, first_of_tail, dialect)], path)
    start = sum(len(line) + 1 for line in head[: table.first.number - 1])
    stop = len(text) - sum(len(line) + 1 for line in tail[table.last.number - first_of_tail + 1 :])
    return table.grid(np.concatenate([*_chunks(text, start, stop, table, dialect)]))


def _lines(texts: list[str], first: int, dialect: Dialect) -> Iterator[Line]:
    for number, text in enumerate(texts, first):
        if _BLANK.fullmatch(text):  # a comment may hold the headings
            yield Line(number, dialect.cells(text.lstrip("#% ")), [])
            continue
        cells = dialect.cells(text)
        values = [dialect.number(cell) for cell in cells]
        # With only spaces between cells, there is no telling which one a short line lacks.
        yield Line(number, cells, values, is_open_ended=dialect.separator is not None)


def _chunks(text: str, start: int, stop: int, table: Table, dialect: Dialect) -> Iterator[Floats]:
    """Clean stretches go to numpy; only one with something odd in it is read cell by cell."""
    line = table.first.number
    while start < stop:
        chunk = text[start : text.find("\n", min(start + _CHUNK, stop - 1)) + 1]
        numbers = None if table.has_clocks else _plain_numbers(chunk, table.used, dialect)
        yield (
            table.numbers(_lines(chunk.split("\n"), line, dialect)) if numbers is None else numbers
        )
        start, line = start + len(chunk), line + chunk.count("\n")


def _plain_numbers(chunk: str, used: tuple[int, ...], dialect: Dialect) -> Floats | None:
    separator = dialect.separator
    if dialect.decimal == "," and separator != ",":
        # A point here may mark thousands: make numpy reject it, to be read cell by cell.
        chunk = chunk.replace(".", "?").replace(",", ".")
    if separator == "->":
        chunk, separator = chunk.replace("->", ";"), ";"
    try:
        with warnings.catch_warnings(action="ignore"):  # that a chunk has only blank lines
            file = io.StringIO(chunk)
            return np.loadtxt(
                file, delimiter=separator, usecols=used, quotechar='"', ndmin=2, comments=None
            )
    except ValueError:
        return None
