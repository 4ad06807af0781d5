"""A text file or a workbook as lines of text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pysim.support.errors import InputError, import_extra
from pysim.support.files import decode_text, read_bytes

MAX_BYTES = 1 << 30
MAX_WORKBOOK_BYTES = 200 << 20
"""Unpacked."""


def read_lines(path: Path, limit: int = MAX_BYTES) -> tuple[str, bool]:
    """The file's text, and whether it is a workbook's fullest sheet written out with tabs."""
    data = read_bytes(path, limit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or protected Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(data, path, min(limit, MAX_WORKBOOK_BYTES)), True
    return decode_text(data, str(path)), False


def _workbook_text(data: bytes, path: Path, limit: int) -> str:
    openpyxl = import_extra("openpyxl", "lab", f"{path}: reading a workbook")
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        sheets = []
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            if size <= limit:
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                sheets = [_sheet_text(sheet) for sheet in book.worksheets]
    except Exception:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path}: not a readable .xlsx workbook. Save it again, or as CSV."
        ) from None
    if not sheets:
        raise InputError(f"{path}: unpacks to over the limit of {limit >> 20} MiB. Save it as CSV.")
    sheets.sort(key=len, reverse=True)
    if len(sheets) > 1 and 4 * len(sheets[1]) > len(sheets[0]) > 200:
        raise InputError(f"{path}: several sheets hold data. Save the one to read by itself.")
    return sheets[0]


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(values_only=True)
    return "\n".join(
        "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row)
        for row in rows
    )
