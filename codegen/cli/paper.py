"""`paper`."""

from pathlib import Path

import pysim
from codegen.cli import flags
from codegen.cli.output import Sheet, print_json, print_sheets, progress_bar


def paper(output: flags.Folder = Path("build/paper"), as_json: flags.Json = False) -> None:
    """Reproduce the paper's tables and figures."""
    with progress_bar("the paper") as progress:
        claims = pysim.reproduce_paper(output, progress)
    if as_json:
        print_json([claim._asdict() for claim in claims])
        return
    cells = [{"claim": claim.claim, "verdict": claim.verdict} for claim in claims]
    print_sheets([Sheet("", cells, labels=2)])
    print(f"\nThe evidence, figures and tables are in {output / 'report.html'}")
