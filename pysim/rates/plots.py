"""Plots of error rates."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pysim.rates.result_file import Row
from pysim.support.plotting import COLOURS, add_legend, new_figure, save_figure, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "molecules": "Molecules in a release",
    "distance": "Distance (µm)",
    "radius": "Receiver radius (µm)",
    "diffusion": "Diffusion coefficient (µm²/s)",
    "slot": "Slot (s)",
    "memory": "Channel memory (slots)",
    "noise_std": "Noise deviation (counts)",
    "baseline": "Baseline (counts)",
    "ber": "Bit error rate",
    "achievable_rate": "Achievable rate (bits a slot)",
}


def draw_ber(axes: "Axes", x: Sequence[Any], rows: Sequence[Row], **look: Any) -> None:
    """A curve with its intervals. A point with no errors is an arrow down from its bound."""
    axes.plot(x, [row["ber"] or float("nan") for row in rows], **look)
    for place, row in zip(x, rows, strict=True):
        if row["upper_bound"]:
            bound = row["ci_high"]
            axes.errorbar(place, bound, 0.5 * bound, uplims=True, marker="_", color=look["color"])
        elif row["ci_high"] is not None:
            axes.plot([place] * 2, [row["ci_low"], row["ci_high"]], color=look["color"], lw=1)
    axes.set(yscale="log", ylabel=AXIS_LABELS["ber"])


def plot_error_rates(rows: Sequence[Row], key: str | None, path: str | Path) -> None:
    """Plot BER against the channel key that was swept, or against the codes if none was."""
    figure, [axes] = new_figure()
    curves = groupby(rows, lambda row: (row["code"], row["receiver"]))
    for index, ((code, receiver), curve) in enumerate(curves):
        points, label = list(curve), code if receiver == "threshold" else f"{code}, {receiver}"
        draw_ber(axes, [row[key or "code"] for row in points], points, label=label, **style(index))
    axes.set_xlabel(AXIS_LABELS.get(key or "", key or ""))
    _finish(figure, axes, rows[0], path)


def _finish(figure: "Figure", axes: "Axes", row: Row, path: str | Path) -> None:
    title = f"Channel: {row['channel']}" + ", at equal rate and molecule cost" * row["fair"]
    axes.set_title(title, fontsize=10, parse_math=False)
    add_legend(figure)
    save_figure(figure, path)


def plot_against_flash(rows: Sequence[Row], path: str | Path) -> None:
    """Plot the rows of a design's report: a colour for each code, a marker for each receiver."""
    figure, [axes] = new_figure(size=(6.4, 5))
    codes = list(dict.fromkeys(row["code"] for row in rows))
    for index, row in enumerate(rows):
        look = {
            "color": COLOURS[(codes.index(row["code"]) - 1) % 5],
            "marker": "*" if index == 0 else "o" if row["receiver"] == "threshold" else "s",
            "markersize": 14 if index == 0 else 7,
            "label": f"{row['code']}, {row['receiver']}",
        }
        draw_ber(axes, [row["flash_bytes"]], [row], linestyle="", **look)
    axes.set_xlabel(f"Flash for encode and the receiver on {rows[0]['target']} (bytes)")
    axes.set_xlim(0, 1.08 * max(row["flash_bytes"] for row in rows))
    _finish(figure, axes, rows[0], path)
