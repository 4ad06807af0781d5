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
    """A row for each code at each point of the sweep. The keywords are the flags of `ber`.

    `receiver` may be a function of the code and the channel. It returns another, from the readings
    of whole words to their messages.

    >>> [row] = error_rates("isi_mitigating")
    >>> row["method"], row["threshold"], f"{row['ber']:.3e}"
    ('exact', 27, '4.498e-05')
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
