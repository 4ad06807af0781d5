"""A file of the slots that were sent: 0s and 1s, however they are laid out."""

import os
import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from pysim.recordings.sheets import read_lines
from pysim.support.arguments import PathLike, path_of, slots_of
from pysim.support.bits import Ints
from pysim.support.errors import InputError, shown

MAX_SLOTS = 1_000_000
_MAX_BYTES = 32 << 20
_WORDS = {"true": "1", "false": "0"}
_Row = tuple[int, str, list[str]]
"""A line's number, its text and its cells."""


def load_sent(path: PathLike) -> Ints:
    """The slots in order. Lines of text before and after them are passed over."""
    text, is_workbook = read_lines(path_of("path", path), _MAX_BYTES)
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
    if is_workbook and len({len(cell) for _, _, cells in rows for cell in cells}) > 1:
        raise InputError(
            f"{path}: its cells may have lost leading zeros. Put one slot in each cell."
        )
    digits = "".join(cell for _, _, cells in rows for cell in cells)
    if len(digits) > MAX_SLOTS:
        raise InputError(f"{path}: past the limit of {MAX_SLOTS:,} slots. Use fewer.")
    return np.frombuffer(digits.encode(), np.uint8) - ord("0")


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
