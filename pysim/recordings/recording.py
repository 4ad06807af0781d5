"""A recording: evenly spaced values, from a file with or without a time column."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pysim.recordings.grid import Grid, read_grid
from pysim.support.arguments import (
    PathLike,
    flag,
    one_row,
    path_of,
    real_number,
    real_numbers,
    refusal,
)
from pysim.support.bits import Floats
from pysim.support.errors import InputError, choose, shown

_MOST_GAP_FILL = 4  # gaps may make a recording so many times longer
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

    def __post_init__(self) -> None:
        values = one_row("values", real_numbers("values", self.values)).astype(float, copy=False)
        if len(values) < 2:
            raise refusal("values", self.values, "at least two samples")
        if real_number("step", self.step) <= 0:
            raise refusal("step", self.step, "a time over 0")
        is_counts = not (values % 1).any() if self.is_counts is None else self.is_counts
        object.__setattr__(self, "is_counts", flag("is_counts", is_counts))
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "start", real_number("start", self.start))
        object.__setattr__(self, "step", float(self.step))

    def samples_in(self, slot: float, slots: int) -> float:
        """The samples in a slot, if the recording can hold so many slots."""
        if not slot > 0:
            raise InputError(f"--slot: {slot:g} will not do. Give a length over 0.")
        if not np.diff(self.values, 2).any():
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
) -> Recording:
    """Read CSV, TSV, text or xlsx. Gaps and missing values are filled by straight lines.

    Columns go by heading, or count from 1 among those of numbers; `time_column` may be "none".
    `decimal` is "point" or "comma". Each is needed only where the file is ambiguous.
    """
    path = path_of("path", path)
    marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
    mark = None if decimal is None else marks[choose("--decimal", decimal, marks)]
    grid = read_grid(path, mark)
    grid.numbers[~(np.abs(grid.numbers) < _LARGEST)] = np.nan
    time, value = _choose_columns(grid, column, time_column, str(path))
    values = grid.numbers[:, value]
    times = np.arange(len(values), dtype=float) if time is None else grid.numbers[:, time]
    if not (known := ~np.isnan(values + times)).all():
        times, values = times[known], values[known]
    if len(values) < 2 or times[-1] <= times[0]:
        raise InputError(f"{path}: too short: it has no two samples in order. Check the file.")
    step = 1.0 if time is None else _usual_step(times, str(path))
    if time is not None and (np.diff(times) == 0).any():
        ticks = np.flatnonzero(np.diff(times, prepend=-np.inf))  # a clock slower than the samples
        times = np.interp(
            np.arange(len(times)), [*ticks, len(times)], [*times[ticks], times[-1] + step]
        )
    count = (times[-1] - times[0]) / step + 1.5
    if count > _MOST_GAP_FILL * len(values) + 1000:
        at = np.diff(times).argmax()
        raise InputError(
            f"{path}: time jumps from {times[at]:g} to {times[at + 1]:g}, and gaps outweigh the "
            "samples. Cut the file at the gap."
        )
    even = np.interp(times[0] + step * np.arange(int(count)), times, values)
    return Recording(even, float(times[0]), step, str(path), not (values % 1).any())


RecordingLike = Recording | PathLike | ArrayLike


def as_recording(given: RecordingLike) -> Recording:
    if isinstance(given, str | os.PathLike):
        return load_recording(given)
    return (
        given
        if isinstance(given, Recording)
        else Recording(one_row("recording", real_numbers("recording", given)))
    )


def _usual_step(times: Floats, source: str) -> float:
    steps = np.diff(times)
    if (steps < 0).any():
        at = (steps < 0).argmax()
        raise InputError(
            f"{source}: time goes back from {times[at]:g} to {times[at + 1]:g} after sample "
            f"{at + 1}. Cut the file there; or add --time-column none, or --decimal comma if "
            "points mark thousands."
        )
    # The mean, since a coarse clock makes steps like 1, 1, 2; but a rare long step is a gap.
    usual = np.median(steps[steps > 0])
    longest = usual * (2.5 if np.mean(steps > 1.5 * usual) > 0.05 else 1.5)
    return float(f"{steps[steps <= longest].mean():.9g}")


def _index(grid: Grid, flag: str, column: str | int, source: str) -> int:
    names = [heading.lower() for heading in grid.headings]
    if (text := str(column).strip().lower()) in names:
        return names.index(text)
    if text.isascii() and text.isdigit() and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise InputError(
        f"{source}: {flag} {shown(column)} is not one of its columns: {_listed(grid)}."
    )


def _listed(grid: Grid) -> str:
    return ", ".join(
        f"{i} {shown(h) if h else ''}".strip() for i, h in enumerate(grid.headings[:12], 1)
    )


def _is_clock(column: Floats) -> bool:
    steps = np.diff(column[~np.isnan(column)][:100_000])
    return bool(10 * (steps > 0).sum() > len(steps) and 200 * (steps < 0).sum() <= len(steps) + 200)


def _choose_columns(
    grid: Grid, column: str | int | None, time_column: str | int | None, source: str
) -> tuple[int | None, int]:
    columns = grid.numbers.T
    value = None if column is None else _index(grid, "--column", column, source)
    clocks = [i for i in range(len(columns)) if i != value and _is_clock(columns[i])]
    has_no_time = time_column is not None and str(time_column).lower() == "none"
    given = (
        []
        if time_column is None or has_no_time
        else [_index(grid, "--time-column", time_column, source)]
    )
    if value is None:
        others = [i for i in range(len(columns)) if i not in clocks + given] or [len(columns) - 1]
        varying = [i for i in others if (np.diff(columns[i]) > 0).any()] or others[:1]
        if len(varying) > 1:
            raise InputError(
                f"{source}: several columns could be the signal ({_listed(grid)}). "
                "Choose one with --column."
            )
        value = varying[0]
    clocks = [i for i in given or clocks if i != value and not has_no_time]
    # Beside a real clock, a column that counts 0, 1, 2 is only the row's number.
    timed = [i for i in clocks if columns[i][0] > 1 or (np.diff(columns[i]) != 1).any()] or clocks[
        :1
    ]
    if len(timed) > 1:
        raise InputError(
            f"{source}: several columns could be the time ({_listed(grid)}). "
            "Choose one with --time-column."
        )
    return (timed[0] if timed else None), value
