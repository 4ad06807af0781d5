"""The Make and CMake fragments, in a user's project."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from codegen.emit.resources import firmware_text
from tests.support import EXAMPLES, need, need_target, run

MAIN = """#include "my_code.h"
int main(void) { return my_code_encode(1) + 8 * (MY_CODE_THRESHOLD > 200); }
"""
MAKEFILE = """include molcodec.mk
MOLCODEC_FLAGS = --channel=lab.toml --self-test
app: main.c generated/my_code_self_test.c generated/my_code.c
\t$(CC) -Igenerated $^ -o $@
"""
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.18)
project(p CXX)
include(molcodec.cmake)
molcodec_add_codec(my_code SPEC my_code.toml CHANNEL lab.toml OPTIONS --self-test)
add_executable(app main.cpp)
target_link_libraries(app my_code)
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "my project"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    shutil.copy(EXAMPLES / "my_code.toml", folder)
    Path("lab.toml").write_text("taps = [0.2, 0.05]\nmolecules = 1000\nslot = 1\n")
    for name in ("main.c", "main.cpp"):
        Path(name).write_text(MAIN)
    for name in ("molcodec.mk", "molcodec.cmake"):
        Path(name).write_text(firmware_text(name))
    return folder


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def built(*more):
    run("make", "-j2", *more)
    return subprocess.run("./app").returncode


@pytest.mark.parametrize("tool", ["cmake", "make"])
def test_a_parallel_build_never_goes_stale(project, tool):
    need(tool)
    rules = "CMakeLists.txt" if tool == "cmake" else "Makefile"
    if tool == "cmake":
        Path(rules).write_text(CMAKE_LISTS)
        run("cmake", ".")
    else:
        Path(rules).write_text(MAKEFILE)
    assert built() == 0b010
    made = Path("app").stat().st_mtime_ns
    assert (built(), Path("app").stat().st_mtime_ns) == (0b010, made)
    edit("my_code.toml", '"010"', '"110"')
    assert built() == 0b110
    edit("lab.toml", "1000", "4000")
    assert built() == 0b1110
    edit(rules, "--self-test", "--self-test --link --threshold 9")
    edit(rules, "main.c ", "main.c generated/my_code_link.c ")
    assert built() == 0b110
    assert [*Path().rglob("my_code_link.h")]
    edit("my_code.toml", '"my_code"', '"renamed"')
    with pytest.raises(AssertionError, match="the build expects"):
        built()


def test_make_with_a_cross_compiler(project):
    need_target("attiny85")
    Path("Makefile").write_text(MAKEFILE.replace("_self_test.c", "_link.c"))
    flags = (
        "--target attiny85 --link --forms encode=array,encode_bytes=bitwise,decode_bytes=bitwise"
    )
    run("make", "CC=avr-gcc -Os -mmcu=attiny85", f"MOLCODEC_FLAGS={flags} --channel lab.toml")
    assert Path("app").read_bytes()[18] == 83  # ELF's number for AVR
