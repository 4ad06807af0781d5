"""Figures: one look for all of them, and files that are the same from run to run."""

import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pysim.rates.result_file import Row
from pysim.support.errors import InputError
from pysim.support.files import check_writable, write_files

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart; markers serve in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#555555", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^+Dvx"
_NO_DATE: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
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


def new_figure(
    rows: int = 1, size: tuple[float, float] = (6.4, 4.4)
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    panels = [figure.add_subplot(rows, 1, row + 1) for row in range(rows)]
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def add_legend(figure: "Figure", columns: int = 3) -> None:
    """Below the axes, where it hides no data."""
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 5,
        "fillstyle": "none",
    }


def check_plot_path(path: Path) -> str:
    """The image format that the name asks for."""
    if (kind := path.suffix.lower().lstrip(".")) not in _NO_DATE:
        raise InputError(f"{path}: not a kind of plot. End the name in .png, .svg or .pdf.")
    check_writable(path)
    return kind


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    import matplotlib

    image = io.BytesIO()
    # Type 42 fonts, because publishers refuse the default Type 3.
    with matplotlib.rc_context({"svg.hashsalt": "molcodec", "pdf.fonttype": 42}):
        figure.savefig(image, format=kind, dpi=160, metadata=_NO_DATE[kind])
    return image.getvalue()


def save_figure(figure: "Figure", path: str | Path) -> None:
    write_files({Path(path): figure_bytes(figure, check_plot_path(Path(path)))})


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
