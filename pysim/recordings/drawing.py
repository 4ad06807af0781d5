"""A stretch of a recording on a plot."""

from typing import TYPE_CHECKING

import numpy as np

from pysim.recordings.recording import Recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4000


def time_label(recording: Recording) -> str:
    """
    >>> time_label(Recording([1, 2], unit="us")), time_label(Recording([1, 2]))
    ('Time (µs)', 'Time')
    """
    unit = recording.unit
    return f"Time ({unit.replace('us', 'µs')})" if unit else "Time"


def draw_recording(
    axes: "Axes", recording: Recording, start: float, stop: float, label: bool
) -> None:
    first, last = (max(int((time - recording.start) / recording.step), 0) for time in (start, stop))
    values = recording.values[first : last + 2]
    shown = np.arange(0, len(values), len(values) // _MOST_POINTS + 1)
    times = recording.start + (first + shown) * recording.step
    axes.plot(times, values[shown], color="#777777", lw=0.8, label="recording" if label else None)
    axes.set(xlim=(start, stop), ylabel="Reading")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
