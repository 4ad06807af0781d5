"""`build`, `generate`, `verify`, `measure` and `fragment`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import codegen
from codegen.cli import flags
from codegen.cli.cost_sheets import cost_sheets
from codegen.cli.output import (
    output_format,
    print_json,
    print_results,
    print_sheets,
    progress_bar,
    say,
    wrapped,
)
from pysim.support.errors import choose

_SelfTest = Annotated[
    bool, Option("--self-test", help="Add test vectors, and a function to check them on a board.")
]
_Layout = Annotated[
    str, Option(metavar="KIND", help="flat, or arduino for an Arduino and PlatformIO library.")
]
_Link = Annotated[bool, Option("--link", help="Add the link layer: frames from raw samples.")]
_Samples = Annotated[int, flags.count("Samples in a slot, for the link's receiver.")]
_FRAGMENTS = {"cmake": "molcodec.cmake", "make": "molcodec.mk"}


def _options(given: dict[str, Any]) -> "codegen.Options":
    """The options among a command's parameters."""
    chosen = {key: given[key] for key in codegen.Options.__dataclass_fields__ if key in given}
    if given["channel"] or given["changes"]:
        chosen["channel"] = flags.channel_from(given["channel"], given["changes"])
    chosen["forms"] = flags.pairs("--forms", given["forms"].split(",") if given["forms"] else [])
    return codegen.Options(**chosen)


def _print_verdicts(verdicts: Sequence["codegen.Verdict"]) -> None:
    for row in (verdict.row() for verdict in verdicts):
        place = f"{row['code']} on {row['target']}" + " (emulated)" * bool(row["emulated"])
        if not row["ok"]:
            print(f"FAILED  {place}: {row['failure']}")
            continue
        print(f"ok  {place}: matches the model in {row['cases']:,} cases")
        for kind in ("exhaustive", "sampled"):
            print(wrapped(f"{kind}: {row[kind]}", "    "))


def build(
    codes: Annotated[
        list[str] | None,
        Argument(metavar="[CODE]...", help="Built-in names or specs; the paper's three if none."),
    ] = None,
    output: flags.Folder = Path("build"),
    channel: flags.Channel = None,
    changes: flags.Set = None,
    fair: flags.Fair = False,
    receiver: flags.Receiver = None,
    threshold: flags.Threshold = None,
    target: flags.Target = None,
    optimize: flags.Optimize = None,
    forms: flags.Forms = None,
    link: _Link = False,
    samples: _Samples = 8,
    self_test: _SelfTest = False,
    layout: _Layout = "flat",
    as_json: flags.Json = False,
) -> None:
    """Generate C, verify it and measure it."""
    from pysim.spec import PAPER_CODES

    with progress_bar("building"):
        files, verdicts, costs = codegen.build(codes or PAPER_CODES, output, _options(locals()))
    if as_json:
        by_code = {verdict.code: verdict.row() for verdict in verdicts}
        failed = [row for row in by_code.values() if not row["ok"]]
        print_json([*(by_code[str(row["code"])] | row for row in costs), *failed])
    else:
        _print_verdicts(verdicts)
        if costs:
            print()
            print_sheets(cost_sheets(costs))
            print("\nWrote", *files, sep="\n    ")
    raise Exit(not all(verdict.ok for verdict in verdicts))


def generate(
    codes: flags.Codes,
    output: flags.Folder = Path("build"),
    channel: flags.Channel = None,
    changes: flags.Set = None,
    fair: flags.Fair = False,
    receiver: flags.Receiver = None,
    threshold: flags.Threshold = None,
    target: flags.Target = None,
    optimize: flags.Optimize = None,
    forms: flags.Forms = None,
    link: _Link = False,
    samples: _Samples = 8,
    self_test: _SelfTest = False,
    layout: _Layout = "flat",
) -> None:
    """Write NAME.h and NAME.c for each code."""
    with progress_bar("generating"):
        files = codegen.generate(codes, output, _options(locals()))
    print(*files, sep="\n")


def verify(
    codes: flags.Codes,
    source: Annotated[
        Path | None, Option(metavar="DIR", help="Check the NAME.c and NAME.h there, not fresh C.")
    ] = None,
    channel: flags.Channel = None,
    changes: flags.Set = None,
    fair: flags.Fair = False,
    receiver: flags.Receiver = None,
    threshold: flags.Threshold = None,
    target: flags.Target = None,
    optimize: flags.Optimize = None,
    forms: flags.Forms = None,
    link: _Link = False,
    samples: _Samples = 8,
    as_json: flags.Json = False,
) -> None:
    """Check compiled C against the model, bit for bit."""
    with progress_bar("verifying"):
        verdicts = codegen.verify(codes, _options(locals()), source)
    if as_json:
        print_json([verdict.row() for verdict in verdicts])
    else:
        _print_verdicts(verdicts)
    raise Exit(not all(verdict.ok for verdict in verdicts))


def measure(
    codes: flags.Codes,
    channel: flags.Channel = None,
    changes: flags.Set = None,
    fair: flags.Fair = False,
    receiver: flags.Receiver = None,
    threshold: flags.Threshold = None,
    target: flags.Target = None,
    optimize: flags.Optimize = None,
    forms: flags.Forms = None,
    link: _Link = False,
    samples: _Samples = 8,
    function: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this function, like encode. Repeatable."),
    ] = None,
    max_flash: Annotated[int | None, flags.count("Exit 1 if the total is larger.", "BYTES")] = None,
    max_ram: Annotated[
        int | None, flags.count("Likewise for static RAM, state and stack together.", "BYTES")
    ] = None,
    kind: flags.Format = "table",
    as_json: flags.Json = False,
) -> None:
    """Report complexity, operations, memory and time."""
    from codegen.jobs.measure import over_budget

    kind = output_format(kind, as_json)
    with progress_bar("measuring"):
        rows = codegen.measure(codes, _options(locals()), function or ())
    print_results(kind, rows, cost_sheets(rows))
    faults = over_budget(rows, max_flash, max_ram)
    for fault in faults:
        say(fault)
    raise Exit(bool(faults))


def fragment(tool: Annotated[str, Argument(metavar="TOOL", help="cmake or make.")]) -> None:
    """Print build rules that regenerate the C from a spec."""
    from codegen.emit.resources import firmware_text

    print(firmware_text(_FRAGMENTS[choose("fragment", tool, _FRAGMENTS)]), end="")
