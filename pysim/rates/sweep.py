"""Error rates of codes over a range of channels."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import count, takewhile
from pathlib import Path

from pysim.channel.channel import Channel
from pysim.channel.channel_file import UNITS, changed, load_channel
from pysim.rates.counts import Counts
from pysim.rates.points import Point, counted_fields, counts_in
from pysim.rates.result_file import ResultFile, Row
from pysim.rates.simulation import Engine, ReferenceModem, Simulation
from pysim.rates.workers import Workers, open_workers
from pysim.spec import Codes, code_list, override_receiver
from pysim.support.errors import InputError, choose, shown
from pysim.support.progress import Progress, no_progress
from pysim.support.units import parse_quantity

MAX_SWEEP_VALUES = 10_000
_CHECKPOINT_S = 1.0

Sweep = tuple[str, Sequence[object]]


def parse_sweep(text: str) -> Sweep:
    """KEY=START:STOP:STEP, with STOP included, or KEY=A,B,C.

    >>> parse_sweep("slot=0.1:0.3:0.1")
    ('slot', [0.1, 0.2, 0.3])
    """
    key, _, values = (part.strip() for part in text.partition("="))
    key = key.lower()
    if values and ":" not in values:
        return key, values.split(",")
    try:
        unit = UNITS.get(key, "")
        start, stop, step = (float(str(parse_quantity(v, unit))) for v in values.split(":"))
        steps = int((stop - start) / step + 1e-9)
        if (stop - start) * step < 0:
            raise ValueError(text)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"--sweep: {shown(text)} will not do. Write KEY=START:STOP:STEP with a step that leads "
            "from START to STOP, like snr_db=0:30:2, or KEY=A,B,C."
        ) from None
    if steps >= MAX_SWEEP_VALUES:
        raise InputError(f"--sweep: past the limit of {MAX_SWEEP_VALUES:,} values. Raise the step.")
    return key, [float(f"{start + i * step:.12g}") + 0.0 for i in range(steps + 1)]


def error_rates(
    codes: Codes,
    channel: str | Path | Channel = "paper",
    *,
    sweep: Sweep | None = None,
    fair: bool = False,
    receiver: str | None = None,
    threshold: int | None = None,
    fit_channel: str | Path | Channel | None = None,
    method: str | None = None,
    max_bits: int | None = None,
    max_errors: int | None = None,
    seed: int = 0,
    engine: Engine = ReferenceModem,
    jobs: int = 1,
    scheduler: str | None = None,
    output: str | Path | None = None,
    progress: Progress = no_progress,
) -> list[Row]:
    """A row for each code at each value of the sweep. The keywords are the flags of `ber`.

    >>> [row] = error_rates("isi_mitigating")
    >>> row["method"], row["threshold"], f"{row['ber']:.3e}"
    ('exact', 27, '4.498e-05')
    """
    method = method and choose("--method", method, ("exact", "simulate"))
    for flag, value, least in (
        ("max-bits", max_bits, 1),
        ("max-errors", max_errors, 1),
        ("seed", seed, 0),
    ):
        if value is not None and value < least:
            raise InputError(f"--{flag}: {value} will not do. Give at least {least}.")
    if max_bits is None:
        max_bits, max_errors = (10**8, max_errors) if max_errors else (10**7, 1000)
    channels = [load_channel(channel)]
    if sweep:
        channels = [changed(channels[0], {sweep[0]: value}, "--sweep") for value in sweep[1]]
    fitted_to = load_channel(fit_channel) if fit_channel else None
    points = [
        Point(code, each, fitted_to or each, fair, method, seed, max_bits, max_errors, engine)
        for code in (override_receiver(c, receiver, threshold) for c in code_list(codes))
        for each in channels
    ]
    if method == "exact":  # refuse before any work, not at the end of the sweep
        longest = max(each.memory for each in channels)
        for point in {p.code.name: p for p in points if p.channel.memory == longest}.values():
            point.analysis()
    results = ResultFile(Path(output) if output else None)
    with open_workers(jobs, scheduler) as workers:
        _complete(points, results, workers, progress)
    results.tidy(last=[point.key for point in points])
    return [results.rows[point.key] for point in points]


def _complete(
    points: list[Point], results: ResultFile, workers: Workers, progress: Progress
) -> None:
    stored = results.rows
    todo = list({p.key: p for p in points if not stored.get(p.key, {}).get("complete")}.values())
    progress(0, "fitting receivers")
    for index, (row, simulation) in enumerate(workers.map(Point.prepare, todo)):
        if simulation:
            counts = start = counts_in(stored[row["point"]]) if row["point"] in stored else Counts()
            saved = time.monotonic()
            for counts in _running_totals(simulation, start, workers):
                progress((index + simulation.progress(counts)) / len(todo), row["code"])
                if time.monotonic() - saved > _CHECKPOINT_S:
                    results.add(row | counted_fields(simulation, counts))
                    saved = time.monotonic()
            row |= counted_fields(simulation, counts)
        results.add(row)
        progress((index + 1) / len(todo), row["code"])


def _running_totals(simulation: Simulation, counts: Counts, workers: Workers) -> Iterator[Counts]:
    """Batches are added in order, so the stopping point is the same with any number of workers."""
    indexes = takewhile(simulation.batch_words, count(counts.batches))
    with closing(workers.map(simulation.run_batch, indexes)) as batches:
        while simulation.progress(counts) < 1:
            counts += next(batches)
            yield counts
