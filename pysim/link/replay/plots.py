"""A receiver's decisions over a recording: the whole run, and close views of where it erred."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pysim.recordings.drawing import draw_recording, time_label
from pysim.recordings.recording import Recording
from pysim.support.arguments import PathLike
from pysim.support.bits import Floats, Ints
from pysim.support.plotting import COLOURS, add_legend, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIEW_SLOTS, _MAX_VIEWS = 80, 3


class Decisions(NamedTuple):
    times: Floats
    """The middle of each slot."""
    slots: Ints
    trained: int
    wrong: Ints
    """The indexes of the slots that differ from those sent."""
    lost: int | None
    first_number: int
    """Of the first slot, as the user counts them."""


def plot_decisions(recording: Recording, decisions: Decisions, path: PathLike) -> None:
    times, starts = decisions.times, _view_starts(decisions)
    figure, [whole, *views] = new_figure(1 + len(starts), (9, 2 * len(starts) + 3))
    width = float(np.median(np.diff(times)))
    draw_recording(whole, recording, times[0] - width, times[-1] + width, label=True)
    whole.axvspan(
        times[0], times[decisions.trained - 1], color=COLOURS[3], alpha=0.15, lw=0, label="training"
    )
    _mark_trouble(whole, decisions, label=True)
    whole.set_title(f"All {len(times):,} slots: {len(decisions.wrong):,} wrong", fontsize=10)
    for axes, start in zip(views, starts, strict=True):
        shown = np.arange(start, min(start + _VIEW_SLOTS, len(times)))
        draw_recording(axes, recording, times[shown[0]] - width, times[shown[-1]] + width, False)
        for is_known in (True, False):
            ones = shown[(decisions.slots[shown] == 1) & ((shown < decisions.trained) == is_known)]
            look: dict[str, Any] = {"color": COLOURS[3 if is_known else 0], "alpha": 0.2, "lw": 0}
            look["label"] = "decided 1" if axes is views[0] and not is_known else None
            spans = [(time - width / 2, width) for time in times[ones]]
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)
        _mark_trouble(axes, decisions, label=False)
        first, last = decisions.first_number + shown[[0, -1]]
        axes.set_title(f"Slots {first:,} to {last:,}", fontsize=9)
    views[-1].set_xlabel(time_label(recording))
    add_legend(figure, columns=5)
    save_figure(figure, path)


def _view_starts(decisions: Decisions) -> list[int]:
    """Where the training ends, where trouble begins, and then the next errors or the run's end."""
    last = max(len(decisions.times) - _VIEW_SLOTS, 0)
    trouble = [] if decisions.lost is None else [decisions.lost]
    starts: list[int] = []
    for index in [decisions.trained, *trouble, *decisions.wrong.tolist(), len(decisions.times) - 1]:
        if len(starts) < _MAX_VIEWS and not any(0 <= index - s < _VIEW_SLOTS for s in starts):
            starts.append(min(max(index - _VIEW_SLOTS // 4, 0), last))
    return sorted(starts)


def _mark_trouble(axes: "Axes", decisions: Decisions, label: bool) -> None:
    times, across = decisions.times, axes.get_xaxis_transform()
    if len(wrong := times[decisions.wrong]):
        name = "wrong slot" if label else None
        axes.plot(
            wrong, [0.96] * len(wrong), "v", ms=5, color=COLOURS[1], transform=across, label=name
        )
    if decisions.lost is not None:
        name = "lost from here" if label else None
        axes.axvline(times[decisions.lost], color=COLOURS[4], lw=2, label=name)
