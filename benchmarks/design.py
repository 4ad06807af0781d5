"""Designed codes beside the paper's and RLIM's, and what a wrong channel costs them."""

import time
from dataclasses import replace
from typing import Any

import pysim
from benchmarks.common import ROOT, Blocks, Request
from codegen import FirmwareModem, design
from codegen.cli.ber import ber_cell, interval_cell
from codegen.cli.design import gain_sentence
from codegen.cli.output import Sheet
from codegen.jobs.baselines import gain_over_uncoded
from pysim.rates.results.plots import plot_against_flash
from pysim.rates.results.result_file import Row
from pysim.receivers.mismatch import with_gain
from pysim.spec import code_from_table
from pysim.support.files import write_files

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


def _headline(
    name: str, channel: pysim.Channel, winner: pysim.Code, report: list[Row]
) -> dict[str, Cells]:
    """Each receiver is fitted to the channel as named, and left so with fewer molecules."""
    best, scored = report[0], {(row["code"], row["receiver"]): row for row in report}
    contenders: dict[str, tuple[pysim.Code | str, str]] = {
        "the paper's code, with its threshold": ("isi_mitigating", "threshold"),
        f"no code, with the best receiver ({best['gain_against']})": (
            "uncoded",
            best["gain_against"],
        ),
        "the designed code": (winner, best["receiver"]),
        "the designed code, following the gain": (winner, "tracking"),
    }
    rows = {}
    for title, (code, kind) in contenders.items():
        how: dict[str, Any] = {"receiver": kind, "fit_channel": channel, "max_errors": 10_000}
        usual = scored.get((pysim.load_code(code).name, kind)) or _score(code, channel, 5e8, **how)
        fewer = _score(code, with_gain(channel, 0.8), 1e8, **how)
        rows[title] = {name: f"{usual['ber']:.1e}", f"{name}, 20% fewer": f"{fewer['ber']:.1e}"}
    return rows


def run(request: Request) -> Blocks:
    sheets: list[Sheet] = []
    headline: dict[str, Cells] = {}
    for name in ("long_tail", "rlim"):
        channel, start = pysim.load_channel(name, memory="all"), time.perf_counter()
        if channel.arrivals != "gaussian":
            channel = pysim.load_channel(channel, arrivals="gaussian")
        winner, (best, *baselines) = design(channel, fair=True, name=f"{name}_designed", effort=3)
        took = time.perf_counter() - start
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
        title = f"{name}; the search and its report took {took:.0f} s"
        sheets.append(Sheet(title, rows, labels=3, note=gain_sentence(best)))
        for title, cells in _headline(name, channel, winner, [best, *baselines]).items():
            headline.setdefault(title, {"bit error rate": title}).update(cells)
        if request.write:
            write_files({ROOT / f"examples/{winner.name}.toml": pysim.format_spec(winner)})
        if name == "long_tail":
            yield "mismatch", [_mismatch(winner, channel)]
            if request.write:
                plot_against_flash([best, *baselines], ROOT / "docs/plots/ber_vs_flash.png")
    yield "design", sheets
    yield "headline", [Sheet("", list(headline.values()))]
