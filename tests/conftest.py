import os
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, with a space and a colon in its name."""
    folder = tmp_path / "c: my work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def molcodec(here, tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in `here`.

    `line` is split at its spaces, so a path goes in `more`, whose words are passed whole.
    """
    from codegen.__main__ import main
    from tests.support import ROOT

    def run(line, *more):
        # Fail in every checkout, not only in one whose path has a space.
        for folder in (ROOT, tmp_path):
            assert f"{folder}{os.sep}" not in line, "pass a path as an argument of its own"
        monkeypatch.setattr(sys, "argv", ["molcodec", *line.split(), *map(str, more)])
        monkeypatch.setenv("COLUMNS", "80")
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(int(stop.value.code or 0), *capfd.readouterr())

    return run
