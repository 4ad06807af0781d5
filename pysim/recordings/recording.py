"""A recording: evenly spaced values, from a file with or without a time column."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pysim.recordings.columns import SECONDS, Columns, time_unit
from pysim.recordings.grid import Grid
from pysim.recordings.matrices import is_matrix_file, matrix_grid
from pysim.recordings.text_file import text_grid
from pysim.recordings.timeline import Timeline
from pysim.recordings.workbook import is_workbook, read_data, workbook_grid
from pysim.support.arguments import (
    PathLike,
    flag,
    one_or_many,
    one_row,
    path_of,
    real_number,
    real_numbers,
    refusal,
    text,
)
from pysim.support.bits import Floats
from pysim.support.errors import InputError, choose
from pysim.support.files import decode_text

MAX_BYTES = 1 << 30
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Recording:
    """Sample i was taken at start + i·step. With no time column, time is in samples."""

    values: Floats
    start: float = 0.0
    step: float = 1.0
    source: str = "the recording"
    is_counts: bool | None = None
    """Whether the values were whole numbers before any were interpolated."""
    notes: tuple[str, ...] = ()
    """What the reader chose: the sheet, the columns and the unit of time; and small gaps."""
    warnings: tuple[str, ...] = ()
    """What it had to mend: rows that it dropped or sorted, and large gaps."""
    unit: str | None = None
    """Of its times, if the file says: us, ms, s or min."""

    def __post_init__(self) -> None:
        values = one_row("values", real_numbers("values", self.values)).astype(float, copy=False)
        if len(values) < 2:
            raise refusal("values", self.values, "at least two samples")
        if real_number("step", self.step) <= 0:
            raise refusal("step", self.step, "a time over 0")
        is_counts = not (values % 1).any() if self.is_counts is None else self.is_counts
        object.__setattr__(self, "is_counts", flag("is_counts", is_counts))
        if self.unit is not None:
            object.__setattr__(self, "unit", choose("unit", self.unit, SECONDS))
        for name in ("notes", "warnings"):
            lines = tuple(text(name, line) for line in one_or_many(getattr(self, name)))
            object.__setattr__(self, name, lines)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "start", real_number("start", self.start))
        object.__setattr__(self, "step", float(self.step))

    def seconds(self, time: float) -> float | None:
        return None if self.unit is None else float(f"{time * SECONDS[self.unit]:.9g}")

    def samples_in(self, slot: float, slots: int) -> float:
        """The samples in a slot, if the recording can hold so many slots."""
        if not slot > 0:
            raise InputError(f"--slot: {slot:g} will not do. Give a length over 0.")
        if not np.diff(self.values, 2).any() or (np.diff(self.values) > 0).all():
            raise InputError(
                f"{self.source}: the recording is flat, or only a clock: it runs straight from "
                f"{self.values[0]:g} to {self.values[-1]:g}. Check the sensor, or choose another "
                "column with --column."
            )
        unit = "--slot is in the unit of the time column, or in samples if there is none."
        if slot < 0.99 * self.step:
            raise InputError(
                f"{self.source}: a slot of {slot:g} is shorter than the {self.step:g} between "
                f"samples. {unit}"
            )
        if (room := len(self.values) * self.step / slot) < 0.97 * slots:
            raise self.too_short(room, slots, unit)
        return slot / self.step

    def too_short(self, room: float, slots: int, advice: str) -> InputError:
        return InputError(
            f"{self.source}: too short: it has room for {room:.0f} of the {slots} slots sent. "
            + advice
        )


def load_recording(
    path: PathLike,
    column: str | int | None = None,
    time_column: str | int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Recording:
    """Read CSV, TSV, text, xlsx, mat, npy or npz. Gaps and missing values are bridged.

    A column goes by its heading, its letter, or its count from 1 among those of numbers;
    `time_column` may be "none". `decimal` is "point" or "comma". Each is needed only where the file
    is ambiguous. The result's `notes` and `warnings` say what was chosen and what was mended.
    """
    path = path_of("path", path)
    marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
    mark = None if decimal is None else marks[choose("--decimal", decimal, marks)]
    data = read_data(path, MAX_BYTES)
    if sheet is not None and (is_matrix_file(data, path) or not is_workbook(data)):
        raise InputError(f"{path}: it is not a workbook, and has no sheets. Leave out --sheet.")
    if is_matrix_file(data, path):
        grid, is_matrix = matrix_grid(data, str(column or "").strip(), path)
        column = None if is_matrix else column
    elif is_workbook(data):
        grid = workbook_grid(data, mark, None if sheet is None else str(sheet), path)
    else:
        grid = text_grid(decode_text(data, str(path)), mark, path)
    for each in grid.columns:
        each.values[~(np.abs(each.values) < _LARGEST)] = np.nan
    return _from_grid(grid, column, time_column, str(path))


def _from_grid(
    grid: Grid, column: str | int | None, time_column: str | int | None, source: str
) -> Recording:
    columns = Columns(grid, source)
    time, signal = columns.choose(column, time_column)
    times = time.values if time else np.arange(len(signal.values), dtype=float)
    line, step = Timeline(times, signal.values, source, grid.notes, grid.warnings), 1.0
    line.drop_missing()
    unit = time_unit(time) if time else None
    if time:
        line.put_in_order()
        line.spread_ties(step := line.usual_step())
        timing = f"The time is column {columns.label(time)}, in {unit or 'its own unit'}"
        timing += "; ".join([f": {step:.6g} a sample", *time.remarks])
    else:
        timing = "No column was read as the time, so times are in samples"
    notes = (f"The signal is column {columns.label(signal)}. {timing}.", *line.notes)
    return Recording(
        line.evenly_spaced(step),
        start=line.times[0],
        step=step,
        source=source,
        is_counts=not (line.values % 1).any(),
        notes=notes,
        warnings=tuple(line.warnings),
        unit=unit,
    )


RecordingLike = Recording | PathLike | ArrayLike


def as_recording(given: RecordingLike) -> Recording:
    if isinstance(given, str | os.PathLike):
        return load_recording(given)
    return (
        given
        if isinstance(given, Recording)
        else Recording(one_row("recording", real_numbers("recording", given)))
    )
