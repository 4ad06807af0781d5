"""Result files: CSV with a row for each point, which a killed run resumes from."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pysim.rates.results.migration import from_format_1, with_old_rounding_marked
from pysim.support.arguments import PathLike, path_of
from pysim.support.errors import InputError, shown
from pysim.support.files import check_writable, read_text, write_files
from pysim.support.locks import locked

Row = dict[str, Any]

FORMAT = 3
_MAX_BYTES = 1 << 30


def _flag(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


def _memory(text: str) -> int | str:
    return text if text == "all" else int(text)


def _typed(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


# Format 1 had these and `format`. Their order stays, for programs that go by position.
_FIRST_FIELDS: dict[str, Any] = {
    **_typed(str, "code method receiver"),
    "threshold": int,
    **_typed(float, "ber wer achievable_rate ci_low ci_high"),
    "upper_bound": _flag,
    **_typed(int, "bits errors"),
    "channel": str,
    **_typed(float, "diffusion radius distance slot"),
    "molecules": int,
    "memory": _memory,
    **_typed(float, "snr_db noise_std baseline"),
    **_typed(str, "arrivals taps"),
    "fair": _flag,
    **_typed(int, "seed max_bits max_errors"),
    "engine": str,
    **_typed(int, "batches word_errors segments squared_errors"),
    "confusion": str,
    "complete": _flag,
    **_typed(str, "spec molcodec numpy point"),
}
_SECOND_FIELDS: dict[str, Any] = {
    **_FIRST_FIELDS,
    **_typed(str, "pulse model"),
    **_typed(float, "degradation reaction_rate velocity sample_time background"),
    "used_slot": float,
    "used_molecules": int,
    "used_memory": _memory,
    **_typed(float, "bits_per_second burst_bits"),
    **_typed(str, "fit_channel fixed_settings warnings"),
}
FIELDS: dict[str, Any] = {
    **_SECOND_FIELDS,
    "reading": str,
    **_typed(float, "release_time used_release_time tail slow_noise_share slow_noise_slots"),
    "falling": _flag,
    "background_rate": float,
    **_typed(str, "parameters fingerprint"),
    "format": int,  # last, so that a torn line cannot pass for a whole one
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "'")


def csv_text(rows: Iterable[Row], fields: Sequence[str], header: bool = True) -> str:
    """One line a row. Text that a spreadsheet would run as a formula gets a leading quote."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header:
        writer.writerow(fields)
    writer.writerows([_cell(row[field]) for field in fields] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return "'" * value.startswith(_FORMULA_STARTS) + " ".join(value.splitlines())


def read_results(path: PathLike) -> list[Row]:
    """Read a result file, of this release or an earlier one.

    Args:
        path: A CSV file that `error_rates(..., output=path)` or `molcodec ber -o` wrote.

    Returns:
        A row for each point, as `error_rates` gives it. `complete` is false where a run was
        stopped early. A last line that was cut off in writing is skipped.

    Raises:
        InputError: The file cannot be read, is not a result file, or has a damaged line.

    Example:
        >>> import tempfile
        >>> from molcodec import error_rates
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = error_rates("uncoded", output=f"{folder}/results.csv")
        ...     [row] = read_results(f"{folder}/results.csv")
        >>> row["code"], round(row["ber"], 4)
        ('uncoded', 0.0866)
    """
    text = read_text(path_of("path", path), _MAX_BYTES)
    headers = (FIELDS, [*_SECOND_FIELDS, "format"], [*_FIRST_FIELDS, "format"])
    if any(",".join(names).startswith(text) for names in headers):
        return []
    lines = text.split("\n")
    names = _cells(lines[0])
    if not {*_FIRST_FIELDS, "format"} <= set(names) <= FIELDS.keys():
        raise InputError(
            f"{path}: line 1: not a result file of format 1 to {FORMAT}. Choose another name for "
            "the output, or upgrade molcodec if a newer one wrote it."
        )
    rows: dict[str, Row] = {}
    for number, line in enumerate(lines[1:], 2):
        if not line.strip(", "):
            continue
        try:
            row = _parse(line, names)
        except (ValueError, KeyError, TypeError):
            if not any(later.strip() for later in lines[number:]):
                break
            raise InputError(
                f"{path}: line {number}: {shown(line)} is damaged. Delete the line to have its "
                "point computed again."
            ) from None
        if row["format"] > FORMAT:
            raise InputError(
                f"{path}: line {number}: a newer molcodec wrote it, in format {row['format']}. "
                "Upgrade molcodec, or choose another name for the output."
            )
        _keep_furthest(rows, row)
    return list(rows.values())


def _cells(line: str) -> list[str]:
    """Not by `csv`, whose limit on a cell is under a large spec, and is one for the process."""
    if not line.strip():
        return []
    return [*np.loadtxt([line], object, comments=None, delimiter=",", quotechar='"', ndmin=1)]


def _parse(line: str, names: list[str]) -> Row:
    row: Row = dict.fromkeys(FIELDS) | {"warnings": ""}
    for name, cell in zip(names, _cells(line), strict=True):
        if cell:
            row[name] = FIELDS[name](cell.removeprefix("'"))
    if row["format"] < 1 or not math.isfinite(row["ber"] or 0):
        raise ValueError(line)
    if row["used_memory"] is None:
        row |= from_format_1(row)
    # An old row under the header of format 3 was marked when it was put there.
    return row if "background_rate" in names else with_old_rounding_marked(row)


def _keep_furthest(rows: dict[str, Row], row: Row) -> None:
    """A later row for a point replaces an earlier one, unless its run has got less far."""

    def reach(of: Row) -> float:
        return math.inf if of["complete"] else of["bits"] or 0

    if reach(row) >= reach(rows.get(row["point"], row)):
        rows[row["point"]] = row


class ResultFile:
    """One run's view of a file that others may be writing too. Rows are appended as they come."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        if path:
            check_writable(path)
        self._at_start = _stored(path) if path else {}
        self.rows = {point: dict(row) for point, row in self._at_start.items()}
        self._is_tidy = False

    def add(self, row: Row) -> None:
        self.rows[row["point"]] = row
        if not self._path:
            return
        with _turn_at(self._path):
            if self._is_tidy and _can_append(self._path):
                with self._path.open("a", encoding="utf-8", newline="") as file:
                    file.write(csv_text([row], list(FIELDS), header=False))
            else:
                self._rewrite(self._path)

    def tidy(self, last: Sequence[str] = ()) -> None:
        """Rewrite the file with one row for each point, ending with the points in `last`."""
        if self._path:
            with _turn_at(self._path):
                self._rewrite(self._path, last)

    def _rewrite(self, path: Path, last: Sequence[str] = ()) -> None:
        """What the file holds by now, with the rows that this run made or changed."""
        rows = _stored(path)
        for point, row in self.rows.items():
            if point not in rows or row != self._at_start.get(point):
                _keep_furthest(rows, row)
        for point in last:
            rows[point] = rows.pop(point)
        write_files({path: csv_text(rows.values(), list(FIELDS))})
        self._is_tidy = True


def _stored(path: Path) -> dict[str, Row]:
    return {row["point"]: row for row in read_results(path)} if path.exists() else {}


@contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    try:
        with locked(path):
            yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}). Put that right and run the command "
            "again to resume."
        ) from None


def _can_append(path: Path) -> bool:
    """Not after a line that a killed run left torn, nor under another header."""
    header = csv_text([], list(FIELDS)).encode()
    if not os.access(path, os.W_OK):  # it is gone, or another user has rewritten it
        return False
    with path.open("rb") as file:
        if file.read(len(header)) != header:
            return False
        file.seek(-1, os.SEEK_END)
        return file.read() == b"\n"
