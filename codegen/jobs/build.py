"""The main job in one call: generate, verify and measure."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from codegen.checks.verdict import Verdict
from codegen.jobs.generate import write
from codegen.jobs.measure import measure_plan
from codegen.jobs.options import Options, OptionsLike
from codegen.jobs.plan import Plan, load_codes, plan
from codegen.jobs.verify import verify_plan
from codegen.run.targets import find_target
from pysim.rates.results.result_file import Row
from pysim.spec import Codes
from pysim.support.arguments import PathLike, path_of


class Build(NamedTuple):
    files: list[Path]
    verdicts: list[Verdict]
    costs: list[Row]


def build(codes: Codes, folder: PathLike, options: OptionsLike = None) -> Build:
    """Only C that matches the model is written and measured."""
    options, folder = Options.of(options), path_of("folder", folder)
    plans = [plan(code, options) for code in load_codes(codes)]
    # On the host most of the time is the compiler's. The emulators are not for several threads.
    threads = 1 if find_target(options.target).is_emulated else 1 + (os.cpu_count() or 1)
    with ThreadPoolExecutor(threads) as pool:
        results = list((pool.map if threads > 1 else map)(_verified_and_measured, plans))
    verdicts = [verdict for verdict, _ in results]
    good = [chosen for chosen, verdict in zip(plans, verdicts, strict=True) if verdict.ok]
    return Build(write(good, folder), verdicts, [row for _, rows in results for row in rows])


def _verified_and_measured(chosen: Plan) -> tuple[Verdict, list[Row]]:
    verdict = verify_plan(chosen)
    return verdict, measure_plan(chosen) if verdict.ok else []
