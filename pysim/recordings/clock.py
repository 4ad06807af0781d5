"""Dates and times of day, as seconds."""

import re
from datetime import date

import numpy as np

from pysim.support.bits import Floats

DAY = 86_400
FIRST_DATE = date(2000, 1, 1)
_HOUR = 3600
_CLOCK = re.compile(
    r"(?:(?:(?P<iso>\d{4}[-/]\d\d[-/]\d\d)|\w{1,9}[-./ ]\w{1,9},?[-./ ]\d{2,4}),?[T ]+)?"
    r"(?:(?P<hours>\d{1,5}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?)(?:[.,:](?P<part>\d{1,12}))?"
    r" ?(?P<half>[AaPp][Mm])?(?:Z| ?[-+]\d\d:?\d\d)?"
)


class Clock(float):
    """Seconds that were written as a time. `unpadded` takes a fraction like .97 for 97 ms."""

    unpadded: float

    def __new__(cls, seconds: float, unpadded: float | None = None) -> "Clock":
        clock = super().__new__(cls, seconds)
        clock.unpadded = seconds if unpadded is None else unpadded
        return clock


def read_clock(text: str) -> Clock | None:
    """A date like 01/02/2024 could be either way round, so only its time of day is kept.

    >>> read_clock("0:01:02.5"), read_clock("0:01:02.5").unpadded, read_clock("1:00:00 PM")
    (62.5, 62.005, 46800.0)
    """
    found = _CLOCK.fullmatch(text)
    if not found or not (found["hours"] or found["part"]):  # 09:20 may be hours or minutes
        return None
    try:
        day = date.fromisoformat(found["iso"].replace("/", "-")) if found["iso"] else FIRST_DATE
    except ValueError:
        return None
    hours, part = int(found["hours"] or 0), found["part"] or "0"
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "pm")
    whole = (day - FIRST_DATE).days * DAY + hours * _HOUR
    whole += 60 * int(found["minutes"]) + int(found["seconds"])
    return Clock(whole + float(f"0.{part}"), whole + float(f"0.{part:0>3}"))


def unwrapped(times: Floats) -> Floats:
    """Times unwrapped where the clock rolls over: after 24 hours, 12 hours or one hour.

    >>> unwrapped(np.array([86398.0, 86399, 0, 1])).tolist()
    [86398.0, 86399.0, 86400.0, 86401.0]
    """
    known = np.flatnonzero(~np.isnan(times))
    steps, turns = np.diff(times[known]), np.zeros(len(times))
    for period in (_HOUR, DAY // 2):
        turns[known[1:][np.abs(steps + period) < period / 60]] = period
    turns[known[1:][(steps >= -DAY) & (steps < -0.51 * DAY)]] = DAY
    running: Floats = times + turns.cumsum()
    return running


def _steps_back(times: Floats) -> int:
    return int((np.diff(times[~np.isnan(times)]) < 0).sum())


def clock_times(written: Floats, unpadded: Floats) -> tuple[Floats, list[str]]:
    """A column's seconds, and what was done to get them."""
    times, other, notes = unwrapped(written), unwrapped(unpadded), []
    if not np.array_equal(times, written, equal_nan=True):
        notes.append("its clock rolls over, as at midnight, and was unwrapped")
    if _steps_back(other) < _steps_back(times) / 4:
        return other, [
            *notes,
            "its fractions are in order only as unpadded milliseconds, so .97 is 97 ms",
        ]
    return times, notes
