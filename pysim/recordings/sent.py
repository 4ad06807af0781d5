"""A file of the slots that were sent: 0s and 1s, however they are laid out."""

import os
import re
import unicodedata
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pysim.recordings.matrices import is_matrix_file, read_matrices
from pysim.recordings.workbook import fullest_sheet, is_workbook, read_data, read_sheets
from pysim.support.arguments import PathLike, path_of, slots_of
from pysim.support.bits import Ints
from pysim.support.errors import InputError, shown, warn
from pysim.support.files import decode_text

MAX_SLOTS = 1_000_000
_MAX_BYTES = 32 << 20
_WORDS = {"true": "1", "false": "0"}
_Row = tuple[int, str, list[str]]
"""A line's number, its text and its cells."""


def load_sent(path: PathLike) -> Ints:
    """Read the slots that a transmitter sent, for `calibrate` and `replay`.

    The 0s and 1s may run together, be separated, or be one column of a table. Comments after #, and
    lines of text before and after the slots, are skipped.

    Args:
        path: A text, CSV, xlsx, mat, npy or npz file of at most 1,000,000 slots.

    Returns:
        An integer array of 0s and 1s, in the order sent.

    Raises:
        InputError: The file cannot be read, holds no slots or too many, has other values among
            them, or is ambiguous.

    Example:
        >>> import molcodec, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "sent.txt")
        ...     _ = path.write_text("0110 1001  # the first run")
        ...     molcodec.load_sent(path).tolist()
        [0, 1, 1, 0, 1, 0, 0, 1]
    """
    path = path_of("path", path)
    data = read_data(path, _MAX_BYTES)
    if is_matrix_file(data, path):
        return _within_limit(_slots_among_variables(data, path), path)
    text = _sheet_text(data, path) if is_workbook(data) else decode_text(data, str(path))
    lines = enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1)
    rows = _slot_column([(n, line, cells) for n, line in lines if (cells := _cells(line))])
    numeric = [i for i, (_, _, cells) in enumerate(rows) if _is_data(cells)]
    if not numeric:
        raise InputError(f"{path}: holds no slots. Write each as 0 or 1, like 0110.")
    rows = rows[numeric[0] : numeric[-1] + 1]
    if len(rows) > 8 and all(re.fullmatch(r"\s*[01],0+\s*", line) for _, line, _ in rows):
        raise InputError(
            f"{path}: line {rows[0][0]}: {shown(rows[0][1])} could be one slot with a decimal "
            "comma, or two. Write the slots without commas."
        )
    for number, _, cells in rows:
        for cell in cells:
            if cell.strip("01"):
                raise InputError(
                    f"{path}: line {number}: {shown(cell)} is not slots. Use only 0 and 1."
                )
    if is_workbook(data) and len({len(cell) for _, _, cells in rows for cell in cells}) > 1:
        raise InputError(
            f"{path}: its cells may have lost leading zeros. Put one slot in each cell."
        )
    digits = "".join(cell for _, _, cells in rows for cell in cells)
    return _within_limit(np.frombuffer(digits.encode(), np.uint8) - ord("0"), path)


def _within_limit(slots: Ints, path: Path) -> Ints:
    if len(slots) > MAX_SLOTS:
        raise InputError(f"{path}: past the limit of {MAX_SLOTS:,} slots. Use fewer.")
    return slots


def _slots_among_variables(data: bytes, path: Path) -> Ints:
    columns = [column for matrix in read_matrices(data, path).values() for column in matrix]
    binary = [column for column in columns if np.isin(column, (0, 1)).all()]
    if len(binary) != 1:
        raise InputError(
            f"{path}: {len(binary)} of its vectors hold only 0s and 1s. Save just one."
        )
    slots: Ints = binary[0].astype(np.uint8)
    return slots


def _sheet_text(data: bytes, path: Path) -> str:
    """Slots may be numbers, TRUE and FALSE, or text like 0110, so each cell is taken as text."""

    def slots_in(cell: object) -> int:
        if not isinstance(cell, str):
            return cell in (0, 1)
        return sum(len(word) for word in _cells(cell) if not word.strip("01"))

    sheets = read_sheets(data, path)
    sheet = fullest_sheet(sheets, slots_in, path, "Save the slots in a file of their own.")
    if sum(bool(each.rows) for each in sheets) > 1:
        warn(f"{path}: the slots were read from the sheet {sheet.label()}.")
    rows = (sheet.rows.get(number + 1, ()) for number in range(max(sheet.rows, default=0)))
    return "\n".join(
        "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row)
        for row in rows
    )


def as_sent(given: PathLike | ArrayLike) -> Ints:
    """A file of slots, or the slots themselves."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and given.strip("01_ \n")):
        return load_sent(given)
    return slots_of("sent", given)


def _cells(line: str) -> list[str]:
    line = re.split(r"#(?!n/a|[\w/]+[!?])", line.lower())[0]  # a spreadsheet's error is no comment
    if re.search(r"[;\t]", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    cells = re.findall(r"""[^\s,;|\[\]{}()"'_]+""", line)
    cells = [
        _WORDS.get(cell) or re.sub(r"^0b|(?<=\d)(\.0*)?(e[-+]?0+)?$", "", cell) for cell in cells
    ]
    # A label in front of a long row: "sent = 0110..."
    label = next((i for i, cell in enumerate(cells) if not re.fullmatch(r"[^\W\d]*[:=]?", cell)), 0)
    return (
        cells[label:] if sum(map(len, cells[label:])) >= 16 and _is_data(cells[label:]) else cells
    )


def _is_data(cells: list[str]) -> bool:
    digits = sum(character in "01" for cell in cells for character in cell)
    numbers = all(re.fullmatch(r"[-+\d.e]*\d|nan?|#?n/a|-?inf\w*|#.*", cell) for cell in cells)
    return numbers or (digits >= 16 and 10 * digits > 9 * sum(map(len, cells)))


def _slot_column(rows: list[_Row]) -> list[_Row]:
    """In a table whose other columns are an index, a time or text, the column of slots."""
    body = [cells for _, _, cells in rows[len(rows) // 4 : -len(rows) // 4]]
    if len(body) < 4 or (width := min(map(len, body))) < 2:
        return rows
    binary = [i for i in range(width) if all(not cells[i].strip("01") for cells in body)]
    if len(binary) != 1:
        return rows
    return [(number, line, cells[binary[0] :][:1] or [line]) for number, line, cells in rows]
