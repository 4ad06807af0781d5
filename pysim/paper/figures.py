"""The paper's data figures, redrawn from the model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pysim.channel.channel import Channel
from pysim.channel.channel_file import load_channel
from pysim.paper.curves import CODES, MEMORIES, SNRS, SWEEPS, Curves
from pysim.rates.results.plots import AXIS_LABELS, draw_ber
from pysim.support.plotting import COLOURS, add_legend, new_figure, style

_FORMULA: dict[str, Any] = {"color": COLOURS[4], "linestyle": "--", "linewidth": 2}
_LOWEST_BER = 1e-12


class Drawing(NamedTuple):
    name: str
    caption: str
    figure: Figure


def draw_all(curves: Curves) -> Iterator[Drawing]:
    yield _signal(curves.channel)
    yield _arrivals(load_channel(curves.channel, memory=5))
    yield _against_snr(curves)
    yield _by_memory(curves)
    yield _rate(curves)
    for key in SWEEPS:
        yield _swept(curves, key)


def _signal(channel: Channel) -> Drawing:
    figure, [axes] = new_figure()
    assert channel.slot
    edges = np.linspace(0, 8 * channel.slot, 801)
    rates = [
        channel.molecules
        * np.diff([channel.absorbed(max(t - slot * channel.slot, 0)) for t in edges])
        / np.diff(edges)
        for slot in range(5)
    ]
    for slot, rate in enumerate(rates):
        axes.plot(edges[1:], rate, color=COLOURS[3], lw=0.8, label=None if slot else "each release")
    axes.plot(edges[1:], np.sum(rates, axis=0), color=COLOURS[0], label="all together")
    axes.set(xlabel="Time (s)", ylabel="Molecules absorbed a second")
    add_legend(figure)
    return Drawing("received_signal", "The received signal for five consecutive 1s.", figure)


def _arrivals(channel: Channel) -> Drawing:
    figure, [axes] = new_figure()
    bars = axes.bar(np.arange(1, channel.kept_memory + 2), channel.means, color=COLOURS[0])
    axes.bar_label(bars, [f"{mean / channel.means.sum():.1%}" for mean in channel.means])
    axes.set(xlabel="Slot", ylabel="Mean molecules absorbed")
    caption = "Arrivals by slot after one release, with each slot's share of the six."
    return Drawing("arrivals_by_slot", caption, figure)


def _against_snr(curves: Curves) -> Drawing:
    figure, [axes] = new_figure(size=(6.4, 5))
    for index, code in enumerate(CODES):
        draw_ber(axes, SNRS, curves.by_memory[1][code], label=code, color=COLOURS[index])
        seen = [row for row in curves.simulated[code] if row["errors"]]
        draw_ber(axes, [row["snr_db"] for row in seen], seen, linestyle="", **style(index))
    axes.plot([], [], "o", color="black", fillstyle="none", label="markers: simulated")
    no_isi = curves.by_memory[0]["uncoded"]
    draw_ber(axes, SNRS, no_isi, label="uncoded, no ISI", color="black", linestyle=":")
    axes.plot(
        SNRS, [row["ber"] for row in curves.formulas], label="the paper's formula", **_FORMULA
    )
    axes.set(xlabel=AXIS_LABELS["snr_db"], ylim=(_LOWEST_BER, 1))
    add_legend(figure)
    caption = (
        "BER against SNR at memory 1. Lines are exact; markers are simulated, with 95% intervals."
    )
    return Drawing("ber_vs_snr", caption, figure)


def _by_memory(curves: Curves) -> Drawing:
    figure, [axes] = new_figure(size=(6.4, 5.2))
    for index, code in enumerate(CODES):
        for memory, line in zip(MEMORIES, ("-", "--", ":"), strict=True):
            look = {"label": f"{code}, L = {memory}", "color": COLOURS[index], "linestyle": line}
            draw_ber(axes, SNRS, curves.by_memory[memory][code], **look)
    axes.set(xlabel=AXIS_LABELS["snr_db"], ylim=(1e-7, 1))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=7.5, columnspacing=1)
    return Drawing("ber_vs_memory", "Exact BER against SNR at memory 1, 3 and 5.", figure)


def _rate(curves: Curves) -> Drawing:
    figure, [axes] = new_figure()
    for index, code in enumerate(CODES):
        rates = [row["achievable_rate"] for row in curves.by_memory[1][code]]
        axes.plot(SNRS, rates, label=code, markevery=3, **style(index))
    information = [row["information"] for row in curves.formulas]
    axes.plot(SNRS, information, label="the paper's formula", **_FORMULA)
    axes.set(xlabel=AXIS_LABELS["snr_db"], ylabel=AXIS_LABELS["achievable_rate"], ylim=(0, None))
    add_legend(figure)
    caption = (
        "Exact achievable rate at memory 1, at the threshold with the lowest BER. The formula is "
        "for an uncoded slot, and counts what is read about the previous slot too."
    )
    return Drawing("achievable_rate", caption, figure)


def _swept(curves: Curves, key: str) -> Drawing:
    figure, [axes] = new_figure()
    caption = f"Exact BER against {key} at memory 1, with the noise at {curves.channel.noise:.2f}."
    for index, code in enumerate(CODES):
        draw_ber(axes, SWEEPS[key], curves.swept[key][code], label=code, **style(index))
        if key == "distance":
            preset = curves.preset_distance[code]
            draw_ber(axes, SWEEPS[key], preset, color=COLOURS[index], linestyle="--", lw=1)
    if key == "distance":
        held = f"threshold held at its best for {curves.channel.distance:g} µm"
        axes.plot([], [], color="black", linestyle="--", lw=1, label=held)
        caption += (
            f" Dashed: with the threshold held at its best for {curves.channel.distance:g} µm."
        )
    axes.set(xlabel=AXIS_LABELS[key], ylim=(max(axes.get_ylim()[0], _LOWEST_BER**2), 1))
    add_legend(figure, columns=3 if key == "distance" else 4)
    return Drawing(f"ber_vs_{key}", caption, figure)
