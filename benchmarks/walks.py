"""Runs the commands of each walk in the docs, and puts their output and plots on its page."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import ROOT, Blocks, Request

_STEP = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
_PROGRESS = re.compile(r"^ *\d+% .*\n", re.MULTILINE)  # printed only where a step is slow


def followed(page: str, folder: Path) -> str:
    """The page after its `sh` blocks have run, each with its output in any `text` block below."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "96", "PYTHONUNBUFFERED": "1"}

    def step(found: re.Match[str]) -> str:
        done = subprocess.run(
            ["bash", "-e", "-c", found[1]],
            cwd=folder,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        if done.returncode:
            raise RuntimeError(f"{found[1]}\n{done.stdout}")
        output = f"\n```text\n{_PROGRESS.sub('', done.stdout)}```\n"
        return f"```sh\n{found[1]}```\n" + output * (found[2] is not None)

    return _STEP.sub(step, page)


def with_build_output(readme: str, folder: Path) -> str:
    """The README, with what `make run` prints in its first `text` block."""
    shown = followed("```sh\nmolcodec build -o build\n```\n\n```text\n```\n", folder)
    output = shown[shown.index("```text") :]
    return re.sub(r"```text\n.*?```\n", lambda _: output, readme, count=1, flags=re.DOTALL)


def run(request: Request) -> Blocks:
    with tempfile.TemporaryDirectory() as folder:
        readme = with_build_output((ROOT / "README.md").read_text(encoding="utf-8"), Path(folder))
    if request.write:
        (ROOT / "README.md").write_text(readme, encoding="utf-8")
    for path in sorted(ROOT.glob("docs/walk-*.md")):
        with tempfile.TemporaryDirectory() as folder:
            page = followed(path.read_text(encoding="utf-8"), Path(folder))
            print(page)
            if request.write:
                path.write_text(page, encoding="utf-8")
                for plot in re.findall(r'src="plots/(.*?)"', page):
                    shutil.copy(Path(folder, plot), path.parent / "plots")
    yield from ()
