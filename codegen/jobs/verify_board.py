"""A board that runs the board test, against the model."""

from dataclasses import replace
from pathlib import Path

from codegen.checks.board_checks import judge_board
from codegen.checks.verdict import Subject, Verdict
from codegen.jobs.options import Options
from codegen.jobs.plan import load_codes
from codegen.jobs.subjects import options_for, read_source
from pysim.codes.code import Code
from pysim.receivers import fit_receiver
from pysim.recordings.port import Port
from pysim.spec import Codes, override_receiver
from pysim.support.arguments import PathLike
from pysim.support.errors import InputError
from pysim.support.progress import Progress


def _fitted_subject(code: Code, options: Options) -> Subject:
    """What `generate` writes with these options. It chooses no forms, so it needs no compiler."""
    code = override_receiver(code, options.receiver, options.threshold)
    channel, link = options.channel_for(code), None
    if options.link:
        from pysim.link.training.link_fit import fit_link

        link = fit_link(code, channel, options.samples, options.falling)
    return Subject(code, fit_receiver(code, channel), channel, options.checked, options.link, link)


def verify_board(
    codes: Codes,
    options: Options,
    source: Path | None,
    named: tuple[str, ...],
    port: PathLike,
    baud: int,
    progress: Progress,
) -> Verdict:
    loaded = load_codes(codes)
    if len(loaded) != 1:
        raise InputError("--port: a board runs the test of one code. Name only that one.")
    [code] = loaded
    options = options_for(code, options, named)
    subject = read_source(code, options, source)[0] if source else _fitted_subject(code, options)
    with Port(port, baud) as opened:
        return judge_board(replace(subject, named=named), opened, progress)
