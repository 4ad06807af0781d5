"""The best code and receiver that fit a chip: searched, sized as machine code, and simulated."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from codegen.emit.codec_source import portable_codec
from codegen.run.engines import FirmwareModem
from codegen.run.targets import find_target
from codegen.run.targets.base import Target
from codegen.run.workbench import Workbench
from pysim.channel.arrivals import ARRIVALS
from pysim.channel.channel import Channel
from pysim.channel.channel_file import load_channel
from pysim.codes.code import Code
from pysim.codes.names import check_name
from pysim.rates.result_file import Row
from pysim.rates.sweep import error_rates
from pysim.receivers import fit_receiver
from pysim.search import SCORERS, annealing
from pysim.spec import PAPER_CODES, load_code, with_receiver
from pysim.support.errors import InputError, choose
from pysim.support.progress import Progress, no_progress, part_of

_FINALISTS = 5
_SELECTION_BITS, _REPORT_BITS, _BASELINE_BITS = 1.5e7, 1e8, 1.5e7
_ENOUGH_ERRORS = 500
_PRIOR_ERRORS = 20  # how many errors the search's estimate counts for, against a simulation


class Design(NamedTuple):
    code: Code
    """The winner, with its receiver's settings fixed."""
    rows: list[Row]
    """The winner and then the baselines on fresh data, with `flash_bytes` and `state_bytes`."""


class _Size(NamedTuple):
    flash_bytes: int
    state_bytes: int


@dataclass(frozen=True)
class _Bench:
    channel: Channel
    fair: bool
    target: Target
    flash: int
    ram: int
    effort: float

    def size(self, code: Code) -> _Size:
        """Of encode and the receiver as plain `generate` writes them, linked together."""
        codec = portable_codec(code, fit_receiver(code, self.channel))
        name, files = code.name, codec.files()
        files[f"{name}.c"] += f"{name}_rx {name}_state_size;\n"
        with Workbench(self.target, files) as bench:
            roots = [f"{name}_{root}" for root in ("encode", "rx_init", "rx_push", "state_size")]
            image = bench.footprint([f"{name}.c"], roots)
        if not image:
            raise InputError("--target: sizes cannot be measured on this host. Name a chip.")
        return _Size(image.flash, image.ram)

    def fits(self, size: _Size) -> bool:
        return size.flash_bytes <= self.flash and size.state_bytes <= self.ram

    def first_fitting(self, found: annealing.Candidate) -> Code | None:
        return next(
            (c for c in found.scorer.finished(found.words) if self.fits(self.size(c))), None
        )

    def score(self, code: Code, seed: int, bits: float, progress: Progress) -> Row:
        effort = ARRIVALS[self.channel.arrivals].effort(self.channel) * max(code.n / code.k / 3, 1)
        return error_rates(
            code,
            self.channel,
            fair=self.fair,
            max_bits=max(int(bits * self.effort / effort), 10_000),
            max_errors=_ENOUGH_ERRORS,
            seed=seed,
            engine=FirmwareModem,
            progress=progress,
        )[0]


def design(
    channel: str | Path | Channel,
    *,
    fair: bool = False,
    flash: int = 512,
    ram: int = 32,
    min_rate: float = 1 / 3,
    receiver: str | None = None,
    target: str = "cortex-m0plus",
    name: str = "designed",
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = no_progress,
) -> Design:
    """Search for the lowest BER within the budgets. The keywords are the flags of `design`."""
    check_name(name, "--name")
    if not 0 < min_rate <= 1:
        raise InputError(f"--min-rate: {min_rate:g} will not do. Give a rate over 0 and up to 1.")
    if not 0 < effort <= 1000 or seed < 0:
        raise InputError("--effort should be over 0 and up to 1000, and --seed at least 0.")
    kinds = [choose("--receiver", receiver, SCORERS)] if receiver else list(SCORERS)
    bench = _Bench(load_channel(channel), fair, find_target(target), flash, ram, effort)
    scorers = annealing.shapes(bench.channel, fair, kinds, min_rate, flash, ram)
    _check_budget(bench, (annealing.first_guess(scorer) for scorer in scorers if scorer.n == 1))
    rng = random.Random(seed)
    surveyed = annealing.survey(scorers, rng, effort, part_of(progress, 0, 0.25))
    finalists = _finalists(bench, surveyed, rng, part_of(progress, 0.25, 0.4))
    winner = _choose_winner(bench, finalists, 2 * seed + 1, part_of(progress, 0.4, 0.65))
    about = f"Designed for {' '.join([bench.channel.name, *bench.channel.edits])}"
    winner = replace(winner, name=name, description=about + ", at fair rate and cost" * fair)
    return Design(winner, _report(bench, winner, 2 * seed + 2, part_of(progress, 0.65, 1)))


def _check_budget(bench: _Bench, uncoded: Iterable[annealing.Candidate]) -> None:
    sizes = [bench.size([*found.scorer.finished(found.words)][-1]) for found in uncoded]
    if not any(map(bench.fits, sizes)):
        least = min(sizes)
        raise InputError(
            f"Nothing fits {bench.flash} bytes of flash and {bench.ram} of RAM on "
            f"{bench.target.name}. The least that would do is --flash {least.flash_bytes} "
            f"--ram {least.state_bytes}."
        )


def _finalists(
    bench: _Bench, surveyed: list[annealing.Candidate], rng: random.Random, progress: Progress
) -> list[tuple[Code, float]]:
    """The best few that fit, each with the search's estimate of its BER."""
    finalists: list[tuple[Code, float]] = []
    fitting = ((found, code) for found in surveyed if (code := bench.first_fitting(found)))
    for found, code in islice(fitting, _FINALISTS):
        progress(len(finalists) / _FINALISTS, f"refining ({code.n},{code.k}) codes")
        polished = annealing.polish(found, rng, bench.effort)
        if polished is not found and (better := bench.first_fitting(polished)):
            found, code = polished, better
        finalists.append((code, max(math.exp(found.log_ber), 1e-300)))
    return finalists


def posterior_ber(row: Row, estimate: float) -> float:
    """The mean BER after a simulation, from a gamma prior around the search's estimate.

    >>> posterior_ber({"method": "simulate", "errors": 40, "bits": 20_000}, estimate=1e-3)
    0.0015
    """
    if row["method"] == "exact":
        return float(row["ber"])
    return float((row["errors"] + _PRIOR_ERRORS) / (row["bits"] + _PRIOR_ERRORS / estimate))


def _choose_winner(
    bench: _Bench, finalists: list[tuple[Code, float]], seed: int, progress: Progress
) -> Code:
    bers = []
    for index, (code, estimate) in enumerate(finalists):
        progress(index / len(finalists), "simulating the finalists")
        bers.append(posterior_ber(bench.score(code, seed, _SELECTION_BITS, no_progress), estimate))
    return finalists[bers.index(min(bers))][0]


def _report(bench: _Bench, winner: Code, seed: int, progress: Progress) -> list[Row]:
    rows = [bench.score(winner, seed, _REPORT_BITS, part_of(progress, 0, 0.6))]
    codes = [winner]
    for baseline in map(load_code, (*PAPER_CODES, "uncoded")):
        channel = bench.channel.for_code(baseline, bench.fair)
        for kind in SCORERS:
            progress(0.55 + 0.05 * len(codes), f"scoring {baseline.name}")
            fitted = fit_receiver(with_receiver(baseline, {"kind": kind}, ""), channel)
            codes.append(with_receiver(baseline, fitted.table(), ""))
            rows.append(bench.score(codes[-1], seed, _BASELINE_BITS, no_progress))
    return [
        row | {"n": code.n, "k": code.k, "target": bench.target.name} | bench.size(code)._asdict()
        for code, row in zip(codes, rows, strict=True)
    ]
