"""A recording in an .xlsx workbook, whose cells are read as the values that they are."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pysim.recordings.clock import DAY, FIRST_DATE, Clock
from pysim.recordings.dialect import ERROR_CELL, Dialect, guess_dialect
from pysim.recordings.grid import Grid, Line, letter, long_rows
from pysim.recordings.stamps import find_stamp
from pysim.recordings.table import EDGE_LINES, Table
from pysim.recordings.text_file import text_grid
from pysim.support.errors import InputError, import_extra, library_warnings_ignored, shown
from pysim.support.files import read_bytes

MAX_WORKBOOK_BYTES = 200 << 20
"""Unpacked."""
UNCOMPUTED = "formulas with no stored values"
RECOMPUTE = "Open it in a spreadsheet program, and save it again."
_LEAST_DATA = 16  # cells
_FIRST_REAL_YEAR = 1950  # an earlier date is an elapsed time, counted from the workbook's day 0


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    rows: dict[int, tuple[Any, ...]]
    """Those that hold anything, by number. Times are `Clock`s."""

    def label(self) -> str:
        return shown(self.name) + " (hidden)" * self.is_hidden


def read_data(path: Path, limit: int) -> bytes:
    data = read_bytes(path, limit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or protected Excel file. Save it as .xlsx or CSV.")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _opened(data: bytes, path: Path, values: bool = True) -> Iterator[Any]:
    openpyxl = import_extra("openpyxl", "lab", f"{path}: reading a workbook")
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > MAX_WORKBOOK_BYTES:
            limit = MAX_WORKBOOK_BYTES >> 20
            raise InputError(f"{path}: unpacks to over the limit of {limit} MiB. Save it as CSV.")
        with library_warnings_ignored():  # about styles and other things not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
            yield book
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path}: not a readable .xlsx workbook. Save it again, or as CSV."
        ) from None


def _value(cell: Any, epoch: datetime) -> Any:
    if not isinstance(cell, date | time | timedelta):
        return cell
    if isinstance(cell, datetime) and cell.year >= _FIRST_REAL_YEAR:
        return Clock((cell - datetime.combine(FIRST_DATE, time())).total_seconds())
    from openpyxl.utils.datetime import to_excel

    return Clock(round(to_excel(cell, epoch) * DAY, 6))


def read_sheets(data: bytes, path: Path) -> list[Sheet]:
    with _opened(data, path) as book:
        return [
            Sheet(
                sheet.title,
                sheet.sheet_state != "visible",
                {
                    number: tuple(_value(cell, book.epoch) for cell in row)
                    for number, row in enumerate(sheet.iter_rows(values_only=True), 1)
                    if row.count(None) < len(row)
                },
            )
            for sheet in book.worksheets
        ]


def fullest_sheet(
    sheets: list[Sheet], amount: Callable[[Any], int], path: Path, advice: str
) -> Sheet:
    """The visible one with far more data than the others, by the `amount` in each cell."""
    totals = [sum(amount(cell) for row in s.rows.values() for cell in row) for s in sheets]
    visible = [index for index, sheet in enumerate(sheets) if not sheet.is_hidden]
    best, *others = sorted(visible or range(len(sheets)), key=lambda index: -totals[index])
    has_rival = any(4 * totals[other] > totals[best] > _LEAST_DATA for other in others)
    if has_rival or totals[best] <= _LEAST_DATA < max(totals):
        fault = "several sheets hold data" if has_rival else "only a hidden sheet holds data"
        raise InputError(f"{path}: {fault}. Its sheets are {_listed(sheets)}. {advice}")
    return sheets[best]


def _listed(sheets: list[Sheet]) -> str:
    return ", ".join(sheet.label() for sheet in sheets[:20])


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(re.fullmatch(r"['\s]*[-+\u2212]?\d[-+\d.,:eET\s]*", cell))
    return cell is not None and not isinstance(cell, bool)


def _named_sheet(sheets: list[Sheet], name: str, path: Path) -> Sheet:
    names = [sheet.name.strip().lower() for sheet in sheets]
    if (wanted := name.strip().lower()) in names:
        return sheets[names.index(wanted)]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted[:9]) <= len(sheets):
        return sheets[int(wanted[:9]) - 1]
    raise InputError(f"{path}: --sheet {shown(name)} is not one of its sheets: {_listed(sheets)}.")


def _uncomputed(data: bytes, path: Path, sheet: Sheet) -> list[str]:
    """The columns of formulas that were never evaluated. Some writers store a 0 for each."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = (archive.read(name) for name in archive.namelist() if "sheets/" in name)
    if not any(re.search(rb"<(\w+:)?f[ />]", part) for part in parts):
        return []
    formulas, computed = Counter[int](), set()
    with _opened(data, path, values=False) as book:
        for number, row in enumerate(book[sheet.name].iter_rows(), 1):
            stored = dict(enumerate(sheet.rows.get(number, ())))
            for index in (index for index, cell in enumerate(row) if cell.data_type == "f"):
                formulas[index] += 1
                computed |= {index} if stored.get(index) else set()
    return [letter(i) for i, count in formulas.items() if count > _LEAST_DATA and i not in computed]


def _line(number: int, cells: tuple[Any, ...], dialect: Dialect) -> Line:
    texts = [" ".join(cell.split()) if isinstance(cell, str) else "" for cell in cells]
    if not any(texts) and all(isinstance(cell, str | None) for cell in cells):
        return Line(number, [], [])
    if re.match(rf"(?!{ERROR_CELL})#", texts[0]):
        return Line(number, [texts[0].lstrip("# "), *texts[1:]], [])

    def value(cell: Any, text: str) -> float | None:
        if isinstance(cell, str | None):
            return dialect.number(text)
        return None if isinstance(cell, bool) else cell

    return Line(number, texts, [*map(value, cells, texts)])


def workbook_grid(data: bytes, decimal: str | None, name: str | None, path: Path) -> Grid:
    sheets = read_sheets(data, path)
    if name is None:
        sheet = fullest_sheet(sheets, _is_number, path, "Choose one with --sheet.")
    else:
        sheet = _named_sheet(sheets, name, path)
    grid = _pasted_log(sheet, decimal, path) or _sheet_grid(data, sheet, decimal, path)
    if name is None and len(sheets) > 1:
        grid.notes.insert(0, f"Read the sheet {sheet.label()}, of {_listed(sheets)}.")
    return grid


def _pasted_log(sheet: Sheet, decimal: str | None, path: Path) -> Grid | None:
    """A serial monitor's lines, each pasted whole into one cell."""
    head = [row[0] for row in islice(sheet.rows.values(), EDGE_LINES) if not any(row[1:])]
    if 2 * len(head) <= min(len(sheet.rows), EDGE_LINES) or not find_stamp([*map(str, head)]):
        return None
    rows = (sheet.rows.get(number, [None]) for number in range(1, max(sheet.rows) + 1))
    return text_grid("\n".join(str(row[0] or "") for row in rows).encode(), decimal, path)


def _sheet_grid(data: bytes, sheet: Sheet, decimal: str | None, path: Path) -> Grid:
    uncomputed = _uncomputed(data, path, sheet)
    if not any(_is_number(cell) for row in sheet.rows.values() for cell in row):
        fault = f"only {UNCOMPUTED}. {RECOMPUTE}" if uncomputed else "no numbers. Check the file."
        raise InputError(f"{path}: the sheet {sheet.label()} holds {fault}")

    # Only numbers that were stored as text need a decimal mark.
    head = [cell for row in [*sheet.rows.values()][:EDGE_LINES] for cell in row[:EDGE_LINES]]
    typed = [f"{cell}\t" for cell in head if isinstance(cell, str) and re.search(r"\d", cell)]
    dialect = guess_dialect(typed, decimal, path) if typed else Dialect("\t", ".")
    lines = [_line(number, cells, dialect) for number, cells in sheet.rows.items()]
    if len(lines) >= EDGE_LINES or not (grid := long_rows(lines, path)):
        table = Table(lines[:EDGE_LINES], lines[-EDGE_LINES:], path)
        inside = (line for line in lines if table.first.number <= line.number <= table.last.number)
        grid = table.grid(table.rows(inside))
    columns = [column for column in grid.columns if column.letter not in uncomputed]
    return replace(
        grid, columns=columns, unread=grid.unread | dict.fromkeys(uncomputed, UNCOMPUTED)
    )
