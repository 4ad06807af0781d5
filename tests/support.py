"""What the tests share."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from pysim.spec import code_from_table

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
MOLCODEC = [sys.executable, "-m", "molcodec"]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
CHIPS = ["cortex-m0plus", "rv32imc", "attiny85", "atmega328p"]


def cannot_run(reason):
    """Skip the test; in CI, where nothing may be missing, fail it."""
    stop = pytest.fail if os.environ.get("MOLCODEC_REQUIRE_TOOLS") else pytest.skip
    stop(reason)


def need(*tools):
    """The test cannot run without these programs, files or modules."""
    for tool in tools:
        if not (Path(tool).exists() if "/" in tool else shutil.which(tool) or find_spec(tool)):
            cannot_run(f"{tool} is not installed; .ci/run lists the packages")


def need_target(target):
    if target.startswith("at"):
        need("avr-gcc", "/usr/include/simavr/sim_avr.h")
    elif target != "host":
        need("ziglang", "unicorn")


def outside_data(name):
    """Other people's data, which is not part of the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the outside data {name} is not here")
    return path


def slow(*values):
    """A case of a parametrized test, for the slow tier."""
    return pytest.param(*values, marks=pytest.mark.slow)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def family(kind, name="", **keys):
    return code_from_table({"name": name or f"{kind}_code", "family": kind, **keys}, "test")


def random_table(seed, n, k, states=0, rules=0):
    """A spec's table. Each message has codewords of its own, so any choice of them is valid."""
    rng = np.random.default_rng(seed)
    words = [f"{word:0{n}b}" for word in rng.permutation(1 << n)]
    spare, count = words[min(max(states, 1) << k, 1 << n) :], 1 << k

    def row(state):
        for message in range(count):
            word = words[(state * count + message) % len(words)]
            after = f"s{rng.integers(states or 1)}"
            yield f"{message:0{k}b}", {"word": word, "next": after} if states else word

    return {
        "name": f"random_{n}_{k}_{states}",
        "encode": {f"s{s}": dict(row(s)) for s in range(states)} or dict(row(0)),
        "decode": {word: f"{rng.integers(count):0{k}b}" for word in spare[:rules]},
    }


def random_code(*shape, **more):
    return code_from_table(random_table(*shape, **more), "test")
