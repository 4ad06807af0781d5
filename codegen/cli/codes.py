"""`codes` and `show`."""

import sys
from typing import Annotated

from typer import Argument

import pysim
from codegen.cli import flags
from codegen.cli.output import Sheet, print_results


def codes(as_json: flags.Json = False) -> None:
    """List the built-in codes."""
    rows = [
        {"code": code.name, "n": code.n, "k": code.k, "description": code.description}
        for code in map(pysim.load_code, pysim.builtin_codes())
    ]
    cells = [{field: str(value) for field, value in row.items()} for row in rows]
    print_results("json" if as_json else "table", rows, [Sheet("", cells, labels=4)])


def show(code: Annotated[str, Argument(metavar="CODE", help="A built-in name or a spec.")]) -> None:
    """Print a code as a spec that loads again."""
    sys.stdout.buffer.write(pysim.format_spec(pysim.load_code(code)).encode())
