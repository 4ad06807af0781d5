"""A fit, or a receiver's decisions, drawn over the recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pysim.calibration.calibration import Calibration
from pysim.recordings.recording import Recording, RecordingLike, as_recording
from pysim.support.arguments import PathLike, refusal
from pysim.support.bits import Floats, Ints
from pysim.support.plotting import COLOURS, add_legend, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SLOTS_IN_A_ROW, _MOST_ROWS, _MOST_POINTS = 80, 4, 4000


def _draw_recording(
    axes: "Axes", recording: Recording, start: float, stop: float, label: bool
) -> None:
    first, last = (max(int((time - recording.start) / recording.step), 0) for time in (start, stop))
    values = recording.values[first : last + 2]
    shown = np.arange(0, len(values), len(values) // _MOST_POINTS + 1)
    times = recording.start + (first + shown) * recording.step
    axes.plot(times, values[shown], color="#777777", lw=0.8, label="recording" if label else None)
    axes.set(xlim=(start, stop), ylabel="Reading")


def _rows(count: int) -> list[slice]:
    """The first slots, in rows that are short enough to read."""
    rows = min(max(round(count / _SLOTS_IN_A_ROW), 1), _MOST_ROWS)
    size = min(-(-count // rows), 3 * _SLOTS_IN_A_ROW // 2)
    return [slice(row * size, (row + 1) * size) for row in range(rows)]


def plot_calibration(recording: RecordingLike, fit: Calibration, path: PathLike) -> None:
    """Plot the fit over the recording, and the response to one release."""
    if not isinstance(fit, Calibration):
        raise refusal("fit", fit, "what calibrate returns")
    recording, rows = as_recording(recording), _rows(len(fit.fitted))
    figure, [*panels, last] = new_figure(len(rows) + 1, (9, 2.1 * len(rows) + 2.6))
    middles = fit.offset + fit.slot * (np.arange(len(fit.fitted)) + 0.5)
    for index, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        times = middles[row]
        _draw_recording(axes, recording, times[0] - fit.slot, times[-1] + fit.slot, not index)
        labels = (None, None) if index else ("mean of a slot", "fit")
        axes.plot(times, fit.measured[row], ".", color=COLOURS[0], label=labels[0])
        axes.plot(times, fit.fitted[row], color=COLOURS[1], lw=1.2, label=labels[1])
    panels[0].set_title(f"The fit explains {fit.explained:.1%} of the variance", fontsize=10)
    panels[-1].set_xlabel("Time")
    last.bar(range(fit.channel.kept_memory + 1), fit.channel.means / fit.scale, color=COLOURS[1])
    last.set(xlabel="Slots after a release", ylabel="Response")
    last.locator_params(axis="x", integer=True, min_n_ticks=1)
    add_legend(figure)
    save_figure(figure, path)


def plot_decisions(
    recording: Recording, times: Floats, slots: Ints, wrong: Ints, training: int, path: str | Path
) -> None:
    """`times` are the slots' middles, `wrong` the indexes of those that differ from the sent."""
    rows, width = _rows(len(slots)), float(np.median(np.diff(times)))
    figure, panels = new_figure(len(rows), (9, 2.1 * len(rows) + 0.8))
    index = np.arange(len(slots))
    kinds = (
        ("known 1 (training)", (slots == 1) & (index < training), COLOURS[3]),
        ("decided 1", (slots == 1) & (index >= training), COLOURS[0]),
    )
    for number, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        _draw_recording(axes, recording, times[row][0] - width, times[row][-1] + width, not number)
        across: dict[str, Any] = {"transform": axes.get_xaxis_transform()}
        for label, chosen, colour in kinds:
            spans = [(time - width / 2, width) for time in times[row][chosen[row]]]
            look: dict[str, Any] = {
                "color": colour,
                "alpha": 0.2,
                "lw": 0,
                "label": None if number else label,
            }
            axes.broken_barh(spans, (0, 1), **look, **across)
        mark: dict[str, Any] = {"color": COLOURS[1], "label": None if number else "wrong slot"}
        axes.plot(times[wrong], np.full(len(wrong), 0.95), "v", **mark, **across)
    if rows[-1].stop < len(slots):
        panels[0].set_title(f"The first {rows[-1].stop} of {len(slots)} slots", fontsize=10)
    panels[-1].set_xlabel("Time")
    add_legend(figure, columns=4)
    save_figure(figure, path)
