"""Designed codes beside the paper's and RLIM's, their gain, and what a wrong channel costs them."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import pysim
from benchmarks.common import ROOT, Blocks, Request, machine
from codegen import FirmwareModem, Options, design, measure
from codegen.cli.ber import ber_cell, interval_cell
from codegen.cli.design import gain_sentence
from codegen.cli.output import Sheet
from codegen.costs.budget import sensor_size
from codegen.jobs.baselines import gain_over_uncoded
from codegen.jobs.design import shape_of
from codegen.run.targets import find_target
from pysim.rates.results.plots import plot_against_flash
from pysim.rates.results.result_file import Row
from pysim.receivers.mismatch import with_gain
from pysim.spec import code_from_table, override_receiver, with_fitted_receiver
from pysim.support.files import write_files

_CHANNELS = ("long_tail", "rlim")
# The channel, the flash, the bits with multinomial arrivals, and whether it makes an example.
_TRELLIS_DESIGNS = (
    ("long_tail", 1024, 4e6, True),
    ("rlim", 1024, 1e7, False),
    ("rlim", 900, 1e7, True),
)
_TARGET_BER = 1e-5
_RLIM = ((1, 24), (2, 31), (3, 37))
_FRESH_SEED = 1000
Cells = dict[str, str]


def _score(code: pysim.Code | str, channel: pysim.Channel, bits: float, **more: Any) -> Row:
    limits: dict[str, Any] = {
        "max_bits": int(bits),
        "max_errors": 2000,
        "seed": _FRESH_SEED,
        "jobs": 2,
        "fair": True,
    }
    return pysim.error_rates(code, channel, engine=FirmwareModem, **limits | more)[0]


def _cells(row: Row, code: str = "") -> dict[str, str]:
    return {
        "code": code or row["code"],
        "receiver": row["receiver"],
        "arrivals, memory": f"{row['arrivals']}, {row['memory']}",
        "flash": str(row.get("flash_bytes", "")),
        "RAM": str(row.get("state_bytes", "")),
        "BER": ber_cell(row),
        "95% interval": interval_cell(row),
    }


def _mismatch(winner: pysim.Code, channel: pysim.Channel) -> Sheet:
    contenders: dict[str, tuple[pysim.Code | str, str | None]] = {
        "isi_mitigating, threshold": ("isi_mitigating", "threshold"),
        "isi_mitigating, feedback": ("isi_mitigating", "feedback"),
        "designed, feedback": (winner, None),
    }
    rows = []
    for key in ("molecules", "diffusion", "distance"):
        for error in (-0.2, -0.1, 0.1, 0.2):
            real = pysim.load_channel(
                channel, **{key: round(getattr(channel, key) * (1 + error), 6)}
            )
            rows.append({"the real channel": f"{key} {error:+.0%}"})
            for title, (code, kind) in contenders.items():
                row = _score(
                    code, real, 3e7, receiver=kind, fit_channel=channel, jobs=1, max_errors=500
                )
                rows[-1][title] = ber_cell(row)
    return Sheet("", rows)


def _channel(name: str) -> pysim.Channel:
    channel = pysim.load_channel(name, memory="all")
    is_gaussian = channel.arrivals == "gaussian"
    return channel if is_gaussian else pysim.load_channel(channel, arrivals="gaussian")


def _example(name: str) -> Path:
    return ROOT / f"examples/{name}.toml"


def block_designs(request: Request) -> Blocks:
    sheets: list[Sheet] = []
    for name in _CHANNELS:
        channel = _channel(name)
        winner, (best, *baselines) = design(channel, fair=True, name=f"{name}_designed", effort=3)
        # Those have a benchmark of their own.
        baselines = [row for row in baselines if row["receiver"] != "tracking"]
        for row in baselines:
            if (row["code"], row["receiver"]) == ("uncoded", best["gain_against"]):
                row |= _score("uncoded", channel, 3e8, receiver=row["receiver"], max_errors=1000)
        best |= _score(winner, channel, 2e9)
        best |= gain_over_uncoded(best, baselines)
        conserved = _score(winner, pysim.load_channel(channel, arrivals="multinomial"), 5e7)
        title = f"designed ({winner.n},{winner.k})"
        rows = [_cells(best, title), _cells(conserved, title), *map(_cells, baselines)]
        comparator, (row, *_) = design(channel, fair=True, receiver="threshold")
        rows.insert(2, _cells(row, f"designed ({comparator.n},{comparator.k})"))
        for order, n in _RLIM if name == "rlim" else ():
            rival = code_from_table(
                {"name": "rlim", "family": "rlim", "order": order, "n": n, "k": 16}, ""
            )
            row = _score(rival, channel, 1e6, max_errors=None, jobs=1)
            rows.append(_cells(row, f"RLIM({order},{n},16)"))
            theirs = replace(channel.fair_for(rival), arrivals="binomial", memory=199)
            row = _score(rival, theirs, 1e6, max_errors=None, jobs=1, fair=False)
            rows.append(_cells(row, f"RLIM({order},{n},16)"))
        sheets.append(Sheet(name, rows, labels=3, note=gain_sentence(best)))
        if request.write:
            write_files({_example(winner.name): pysim.format_spec(winner)})
        if name == "long_tail":
            yield "mismatch", [_mismatch(winner, channel)]
            if request.write:
                plot_against_flash([best, *baselines], ROOT / "docs/plots/ber_vs_flash.png")
    yield "design", sheets


def _cpu_seconds() -> float:
    """Of this process and the compilers that it has run."""
    return sum(os.times()[:4])


def _trellis_design(name: str, flash: int, multinomial_bits: float, write: bool) -> Cells:
    channel, start, cpu_start = _channel(name), time.perf_counter(), _cpu_seconds()
    winner, (best, *_) = design(
        channel, fair=True, states=8, flash=flash, ram=160, name=f"{name}_trellis"
    )
    took, cpu = time.perf_counter() - start, _cpu_seconds() - cpu_start
    if write:
        write_files({_example(winner.name): pysim.format_spec(winner)})
    push, _ = measure(winner, Options(target=best["target"]), ["rx_push"])
    cycles = push["cycles_max"] + (winner.n - 1) * push["cycles_min"]  # one slot ends the word

    def ber(on: pysim.Channel, bits: float, **more: Any) -> str:
        row = _score(winner, on, bits, max_errors=500, jobs=1, **more)
        return ber_cell(row) if row["upper_bound"] else f"{row['ber']:.1e} ({interval_cell(row)})"

    conserved, fewer = pysim.load_channel(channel, arrivals="multinomial"), with_gain(channel, 0.8)
    return {
        "code": shape_of(winner.n, winner.k, len(winner.states)),
        "the receiver's paths": str(dict(winner.receiver)["paths"]),
        "flash": str(best["flash_bytes"]),
        "RAM": str(best["state_bytes"]),
        "cycles for the slowest word": f"{cycles:,}",
        "molecules in a release": str(best["used_molecules"]),
        "BER, Gaussian arrivals": ber(channel, 1e8),
        "BER, multinomial arrivals": ber(conserved, multinomial_bits),
        "BER, 20% fewer molecules, refitted": ber(fewer, 5e7, refit=True),
        "BER, 20% fewer molecules, not refitted": ber(fewer, 1e7),
        f"the report's gain at {best['target_ber']:.0e}, in dB": _decibels(best),
        "seconds for the search and its report": f"{took:.0f}",
        "of which on the processor": f"{cpu:.0f}",
    }


def trellis_designs(request: Request) -> Blocks:
    columns = {
        f"{name}, --flash {flash}": _trellis_design(name, flash, bits, request.write and is_kept)
        for name, flash, bits, is_kept in _TRELLIS_DESIGNS
    }
    rows = [
        {"figure": title} | {name: cells[title] for name, cells in columns.items()}
        for title in next(iter(columns.values()))
    ]
    yield "trellis", [Sheet("", rows, note=machine())]


def _decibels(row: Row) -> str:
    if row["gain_db"] is None:
        return "never reaches it" if row["status"] == "above target" else row["status"]
    if row["gain_db_low"] == row["gain_db_high"] == 0:
        return "0"
    return f"{row['gain_db']:.1f} ({row['gain_db_low']:.1f} to {row['gain_db_high']:.1f})"


def _headline(name: str) -> Sheet:
    """With fewer molecules, each receiver stays as it was fitted to the channel as named."""
    channel, block = _channel(name), pysim.load_code(_example(f"{name}_designed"))
    opened = {
        "no code, sequence receiver": override_receiver(pysim.load_code("uncoded"), "sequence"),
        "the paper's code and threshold": pysim.load_code("isi_mitigating"),
        "block code": block,
        "block code, tracking receiver": override_receiver(block, "tracking"),
        "trellis code": pysim.load_code(_example(f"{name}_trellis")),
    }
    solved = pysim.error_rates(
        list(opened.values()),
        channel,
        fair=True,
        refit=True,
        solve=("molecules", channel.molecules // 4, channel.molecules * 16),
        target_ber=_TARGET_BER,
        max_errors=300,
        seed=_FRESH_SEED,
    )
    rows = []
    for (title, open_code), solution in zip(opened.items(), solved, strict=True):
        code = with_fitted_receiver(open_code, channel.fair_for(open_code))
        usual = _score(code, channel, 1e8 if code.states else 3e8, max_errors=500, jobs=1)
        fewer = _score(code, with_gain(channel, 0.8), 1e8, jobs=1)
        rows.append(
            {
                name: title,
                "gain (dB)": _decibels(solution),
                "release": str(usual["used_molecules"]),
                "BER": f"< {usual['ci_high']:.0e}"
                if usual["errors"] < 10
                else f"{usual['ber']:.1e}",
                "BER, 20% fewer": f"{fewer['ber']:.1e}",
                "flash": str(sensor_size(code, find_target("cortex-m0plus")).flash_bytes),
            }
        )
    return Sheet("", rows)


def headline() -> Blocks:
    """Of the designs in examples/."""
    yield "headline", [_headline(name) for name in _CHANNELS]


def run(request: Request) -> Blocks:
    yield from block_designs(request)
    yield from trellis_designs(request)
    yield from headline()
