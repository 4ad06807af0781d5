"""Verdicts for people to read."""

from collections.abc import Sequence

import codegen
from codegen.cli.output import wrapped

_CHECKS = ("exhaustive", "sampled", "inspected")
_CAVEATS = ("not_run", "left_out", "unreached", "warnings")
_SHARED = {"compiler": "Compiled with", "not_run": "Not run:", "left_out": "Left out:"}


def print_verdicts(verdicts: Sequence["codegen.Verdict"], verbose: bool) -> None:
    """A line for each, with its failure or its caveats. `verbose` lists the checks too."""
    rows = [verdict.row() for verdict in verdicts]
    # What is true of every code is said once, at the end.
    is_brief = not verbose and all(verdict.ok for verdict in verdicts)
    shared = [kind for kind in _SHARED if is_brief and len({row[kind] for row in rows}) == 1]
    kinds = ("compiler", *_CHECKS, *_CAVEATS) if verbose else ("compiler", *_CAVEATS)
    for row in rows:
        place = f"{row['code']} on {row['target']}" + " (emulated)" * bool(row["emulated"])
        if row["ok"]:
            print(f"ok  {place}: matches the model in {row['cases']:,} cases")
        else:
            print(f"FAILED  {place}: {row['failure']}")
        for kind in kinds:
            if row[kind] and kind not in shared and (row["ok"] or kind not in _CHECKS):
                print(wrapped(f"{kind.replace('_', ' ')}: {row[kind]}", "    "))
    for kind in shared:
        if rows[0][kind]:
            print(wrapped(f"{_SHARED[kind]} {rows[0][kind]}"))
