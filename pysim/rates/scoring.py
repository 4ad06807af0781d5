"""Error rates of codes over a range of channels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pysim.channel.caveats import channel_caveats, late_peak, sweep_caveats
from pysim.channel.channel import Channel
from pysim.channel.channel_file import ChannelLike, designed_channel, load_channel
from pysim.codes.code import Code
from pysim.rates.engines import Engine, built_in_name, find_engine
from pysim.rates.points import WARNING_SEPARATOR, Point
from pysim.rates.results.result_file import ResultFile, Row
from pysim.rates.running import run_points
from pysim.rates.sweep import Sweep, grid, sweep_axes
from pysim.rates.workers.workers import open_workers
from pysim.receivers import kind_of
from pysim.receivers.detector import Detector
from pysim.receivers.mismatch import is_fixed, mismatch
from pysim.spec import Codes, code_list, override_receiver, with_fitted_receiver, with_open_receiver
from pysim.support.arguments import PathLike, flag, function, path_of, whole_number
from pysim.support.errors import InputError, choose, counted, warn
from pysim.support.progress import Progress, no_progress

_METHODS = ("exact", "simulate", "importance")
_WIDE = 1.5  # the top of an interval, over the rate


def error_rates(
    codes: Codes,
    channel: ChannelLike = "paper",
    *,
    sweep: Sweep | None = None,
    fair: bool = False,
    receiver: str | Detector | None = None,
    threshold: int | None = None,
    fit_channel: ChannelLike | None = None,
    method: str | None = None,
    max_bits: float | None = None,
    max_errors: float | None = None,
    seed: int = 0,
    engine: str | Engine = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: Progress = no_progress,
    refit: bool = False,
) -> list[Row]:
    """Compute the error rates of codes on a channel, exactly or by simulation.

    Args:
        codes: One code or several, each as `load_code` takes it.
        channel: As `load_channel` takes it.
        sweep: Channel keys to vary: "snr_db=0:30:2", "molecules=100:1e4:x2", "memory=2,5" or
            {"snr_db": [0, 10]}. Several keys make a grid.
        fair: Scale each code's slot and release to the data rate and the molecules per bit of
            uncoded bits.
        receiver: A kind of receiver, like "feedback", in place of the spec's. Or your own
            detector: a function of the code and the channel that returns another function, from
            the readings of whole words to their messages.
        threshold: A fixed threshold in counts, in place of the best one.
        fit_channel: Fit the receiver to this channel, and not to each point's own.
        method: "exact", "simulate" or "importance" (importance sampling, for rare errors). By
            default a point is exact if it can be, and is otherwise simulated.
        max_bits: Stop a point at this many message bits. By default 1e7, or 1e8 if `max_errors`
            is given; a quarter of those for importance sampling.
        max_errors: Stop a point after the batch that reaches this many bit errors. 1000 if
            neither limit is given.
        seed: The same seed gives the same counts, whatever the engine and the workers.
        engine: What runs the encoder and the receiver: "reference" (Python), "firmware" (the
            generated C), or "auto" (the C where it is faster, if there is a compiler). Or your
            own class, with the constructor and the methods of `FirmwareModem`.
        jobs: How many local processes to use. With more than one, a script needs the guard
            `if __name__ == "__main__":`.
        scheduler: The address of a dask scheduler to run on, in place of local processes.
        output: A CSV file that keeps the rows as they grow. A later call resumes from it.
        progress: Called with the share of the work that is done, from 0 to 1, and a label.
        refit: Fit the receiver at each point, even if the spec fixes its settings.

    Returns:
        A dict for each code at each point, code by code. It has `ber`, `wer`, `achievable_rate`
        in bits a slot, `method`, `warnings` and the channel's keys. A simulated one adds `bits`,
        `errors`, and the 95% interval `ci_low` to `ci_high`. If it saw no errors, `upper_bound`
        is true, and `ci_high` is the figure to use.

    Raises:
        InputError: An argument is invalid, the method does not suit the code, channel or
            receiver, a worker or the scheduler failed, or the output cannot be written.
        FirmwareError: The generated C did not compile.

    Example:
        >>> [row] = error_rates("isi_mitigating")
        >>> row["method"], row["threshold"], f"{row['ber']:.3e}"
        ('exact', 27, '4.498e-05')
        >>> rows = error_rates("uncoded", sweep="snr_db=0,20", method="simulate", max_bits=5000)
        >>> [(row["snr_db"], row["bits"]) for row in rows]
        [(0.0, 5000), (20.0, 5000)]
    """
    engine, fair, seed = find_engine(engine), flag("--fair", fair), whole_number("--seed", seed)
    method = None if method is None else choose("--method", method, _METHODS)
    bits, errors = _limits(max_bits, max_errors, method)
    given, axes = load_channel(channel), sweep_axes(sweep)
    channels = grid(given, axes)
    fitted_to = None if fit_channel is None else load_channel(fit_channel)
    chosen = code_list(codes)
    if flag("--refit", refit):
        if threshold is not None:
            raise InputError("--refit would fit the threshold that --threshold fixes. Remove one.")
        chosen = [with_open_receiver(code) for code in chosen]
    kind, detector = (None, receiver) if callable(receiver) else (receiver, None)
    if detector:
        if threshold is not None or built_in_name(engine) not in ("auto", "reference"):
            raise InputError("receiver: a function takes no threshold and no engine. Remove them.")
        chosen = [replace(code, receiver=()) for code in chosen]
    points = [
        Point(code, each, fitted_to or each, fair, method, seed, bits, errors, engine, detector)
        for code in (_overridden(c, kind, threshold, fitted_to) for c in chosen)
        for each in channels
    ]
    if method is None and built_in_name(engine) == "firmware":  # an exact rate would run no C
        points = [replace(p, method="simulate") if p.analysis() else p for p in points]
    if method == "exact":  # refuse before any work, not at the end of the sweep
        longest = max(each.span for each in channels)
        for point in {p.code: p for p in points if p.channel.span == longest}.values():
            point.analysis()
    for point in points if method == "importance" else ():
        point.check_importance()

    results = ResultFile(None if output is None else path_of("--output", output))
    progress = function("progress", progress)
    caveats = {p.key: [*_caveats(p, given, list(axes), threshold is not None)] for p in points}
    with open_workers(jobs, scheduler) as workers:
        warn_once_of_each(caveats.values())
        warnings = {key: WARNING_SEPARATOR.join(lines) for key, lines in caveats.items()}
        run_points(points, warnings, results, workers, progress)
    rows = [results.rows[point.key] for point in points]
    late = {row["point"]: [*_wide_interval(row)] for row in rows}
    warn_once_of_each(late.values())
    for key, lines in late.items():
        results.rows[key]["warnings"] = WARNING_SEPARATOR.join([*caveats[key], *lines])
    results.tidy(last=[point.key for point in points])
    return rows


def _wide_interval(row: Row) -> Iterator[str]:
    if row["method"] != "importance" or row["ci_high"] <= _WIDE * row["ber"]:
        return
    if row["ci_high"] == 1:
        yield (
            f"endless bursts: the receiver of {row['code']} may never recover from an error, so "
            "the rate can be far higher. Lengthen the slot, or use --method simulate."
        )
    else:
        yield (
            f"wide interval: few trials of {row['code']} carry the estimate, so the rate may lie "
            "even outside it. Raise --max-bits and --max-errors."
        )


def _overridden(
    code: Code, kind: str | None, threshold: int | None, fitted_to: Channel | None
) -> Code:
    """The code with the receiver that the user asked for.

    One that follows the gain, in place of a fixed one, is fitted once to the spec's channel.
    Refitted at each point, it would have nothing to follow.
    """
    chosen, made_for = override_receiver(code, kind, threshold), designed_channel(code)
    follows_gain = kind_of(chosen).follows_gain
    if follows_gain and made_for and not fitted_to and is_fixed(code) and not is_fixed(chosen):
        return with_fitted_receiver(chosen, made_for)
    return chosen


def _limits(max_bits: object, max_errors: object, method: str | None) -> tuple[int, int | None]:
    errors = None if max_errors is None else whole_number("--max-errors", max_errors, least=1)
    if max_bits is None:
        bits = 10**8 if errors else 10**7
        return bits // 4 if method == "importance" else bits, errors or 1000
    return whole_number("--max-bits", max_bits, least=1), errors


def _caveats(
    point: Point, given: Channel, swept: Sequence[str], has_threshold: bool
) -> Iterator[str]:
    code = point.code
    yield from channel_caveats(code, point.channel, point.used_channel)
    if not point.detector and not kind_of(code).waits_for_late_peak:
        yield from late_peak(point.channel)
    yield from sweep_caveats(point.channel, swept, given.noise)
    if not has_threshold:  # --threshold and --fit-channel ask for a mismatch
        fit_channel = point.fit_channel.for_code(code, point.fair)
        is_swept = bool(swept) and point.fit_channel is point.channel
        yield from mismatch(code, fit_channel, "Add --refit to fit it to this one.", is_swept)


def warn_once_of_each(caveats_by_row: Iterable[Sequence[str]]) -> None:
    """The first caveat of each kind, and how many rows have one."""
    by_kind: dict[str, list[str]] = {}
    for caveats in caveats_by_row:
        for caveat in caveats:
            by_kind.setdefault(caveat.split(":")[0], []).append(caveat)
    for first, *others in by_kind.values():
        warn(first + f" (And in {counted(len(others), 'more row')}.)" * bool(others))
