"""The main job in one call: generate, verify and measure."""

from pathlib import Path
from typing import NamedTuple

from codegen.checks.verdict import Verdict
from codegen.jobs.generate import write
from codegen.jobs.measure import measure_plan
from codegen.jobs.options import Options, OptionsLike
from codegen.jobs.plan import load_codes, plan
from codegen.jobs.verify import verify_plan
from pysim.rates.result_file import Row
from pysim.spec import Codes
from pysim.support.arguments import PathLike, path_of


class Build(NamedTuple):
    files: list[Path]
    verdicts: list[Verdict]
    costs: list[Row]


def build(codes: Codes, folder: PathLike, options: OptionsLike = None) -> Build:
    """Only C that matches the model is written and measured."""
    plans = [plan(code, Options.of(options)) for code in load_codes(codes)]
    verdicts = [verify_plan(chosen) for chosen in plans]
    good = [chosen for chosen, verdict in zip(plans, verdicts, strict=True) if verdict.ok]
    files = write(good, path_of("folder", folder))
    return Build(files, verdicts, [row for chosen in good for row in measure_plan(chosen)])
