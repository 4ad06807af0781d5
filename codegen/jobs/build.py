"""The main job in one call: generate, verify and measure."""

from pathlib import Path
from typing import NamedTuple

from codegen.jobs.generate import write
from codegen.jobs.measure import measure_plan
from codegen.jobs.options import Options
from codegen.jobs.plan import load_codes, plan
from codegen.jobs.verify import Verdict, verify_plan
from pysim.rates.result_file import Row
from pysim.spec import Codes


class Build(NamedTuple):
    files: list[Path]
    verdicts: list[Verdict]
    costs: list[Row]


def build(codes: Codes, folder: str | Path, options: Options | None = None) -> Build:
    """Only C that matches the model is written and measured."""
    plans = [plan(code, options or Options()) for code in load_codes(codes)]
    verdicts = [verify_plan(chosen) for chosen in plans]
    good = [chosen for chosen, verdict in zip(plans, verdicts, strict=True) if verdict.ok]
    files = write(good, Path(folder))
    return Build(files, verdicts, [row for chosen in good for row in measure_plan(chosen)])
