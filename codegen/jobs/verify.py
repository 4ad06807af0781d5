"""Compiled C against the model."""

from collections.abc import Sequence
from dataclasses import replace

from codegen.checks.verdict import Verdict, judge
from codegen.jobs.options import Options, OptionsLike
from codegen.jobs.plan import Plan, load_codes, plan
from codegen.jobs.subjects import named_functions, options_for, read_source, subject_of
from pysim.spec import Codes
from pysim.support.arguments import PathLike, function, path_of, whole_number
from pysim.support.progress import Progress, no_progress


def verify(
    codes: Codes,
    options: OptionsLike = None,
    source: PathLike | None = None,
    functions: Sequence[str] = (),
    port: PathLike | None = None,
    baud: int = 115_200,
    progress: Progress = no_progress,
) -> list[Verdict]:
    """Compile C, run it and compare it with the Python model, bit for bit.

    It checks the macros, the symbol and buffer functions, the receiver and any link: exhaustively
    where the inputs are few, and otherwise on seeded samples. The C runs on the host, or on an
    emulator of the options' `target`.

    Args:
        codes: One code or a list. Each is a built-in name, the path of a spec, a dict of a spec's
            keys, or a `Code`.
        options: An `Options`, or a dict of its keywords. None means its defaults.
        source: A folder with NAME.c and NAME.h to check, generated or written by hand. The
            receiver's settings are read from a generated header, unless the spec or the options
            give them or a channel to fit. None checks freshly generated C.
        functions: Check only these; the C need have no others. Any of encode, decode,
            decode_checked, encode_bytes, decode_bytes, rx_init, rx_push, link_tx and link_rx. The
            default, empty, checks the whole API.
        port: The serial port of a board that runs the option `board_test`'s sketch. The C there is
            checked, with no compiler; `options` or `source` only say what it was generated with.
        baud: The port's rate, as in the sketch's `Serial.begin`.
        progress: Called during a board's check, with the share that is done and a label.

    Returns:
        A list with a `Verdict` for each code. C that does not compile, crashes or differs from the
        model raises nothing: its verdict's `ok` is False.

    Raises:
        InputError: A code or an option is invalid, `source` lacks a file, or a compiler or emulator
            is missing; or the board is silent, its line is bad, or it has other firmware.
        FirmwareError: A candidate form fails its check while the forms are being chosen.

    Example:
        >>> import molcodec, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     paths = molcodec.generate("repetition3", folder)
        ...     [verdict] = molcodec.verify("repetition3", source=folder)
        >>> verdict.ok
        True
    """
    options, named = Options.of(options), named_functions(functions)
    folder = None if source is None else path_of("source", source)
    baud, progress = whole_number("--baud", baud, 1), function("progress", progress)
    if port is not None:
        from codegen.jobs.verify_board import verify_board

        return [verify_board(codes, options, folder, named, port, baud, progress)]
    verdicts = []
    for code in load_codes(codes):
        own = options_for(code, options, named)
        if folder is None:
            verdicts.append(verify_plan(plan(code, own), named))
        else:
            subject, place = read_source(code, own, folder)
            verdicts.append(judge(replace(subject, named=named), own.chip(), place))
    return verdicts


def verify_plan(chosen: Plan, named: tuple[str, ...] = ()) -> Verdict:
    return judge(subject_of(chosen, named), chosen.options.chip(), chosen.files())
