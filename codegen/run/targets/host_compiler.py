"""Finding this computer's C compiler."""

import os
import re
import shlex
import shutil
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

import cffi

from codegen.run.errors import FirmwareError, ToolError
from codegen.run.targets.cc_option import c_driver
from codegen.run.targets.scratch import scratch_folder
from codegen.run.targets.tools import run_tool, zig
from pysim.support.errors import InputError, warn

# A project's own warning and instrumentation flags would break the harness, so drop them.
_LEFT_OUT = re.compile(
    r"-W(?![alp],).*|-w|-pedantic.*|-ansi|-std=.*|-static.*|-pg|--coverage"
    r"|-f(no-)?(sanitize|visibility|lto|profile|test-coverage).*"
)


def host_compiler() -> list[str]:
    """`CC` if it builds for this computer; then cc, gcc, clang, and last zig's."""
    chosen = os.environ.get("CC", "").strip()
    if chosen and (command := _from_cc(chosen, os.environ.get("PATH"))):
        return list(command)
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if find_spec("ziglang"):
        return [zig(), "cc", "-fno-sanitize=undefined"]
    raise InputError(
        "No C compiler for this computer was found. Install one (on Debian: apt install gcc), "
        'set CC, or in a clone of molcodec run: pip install ".[mcu]"'
    )


def warn_of_cross_cc() -> None:
    """A cross compiler in `CC` may have been meant for the chip."""
    if chosen := os.environ.get("CC", "").strip():
        with suppress(InputError):
            _from_cc(chosen, os.environ.get("PATH"))


@cache
def _from_cc(chosen: str, path: str | None) -> tuple[str, ...]:
    try:
        words = [chosen] if shutil.which(chosen, path=path) else shlex.split(chosen)
    except ValueError:
        words = [chosen]
    if not shutil.which(words[0], path=path):
        raise InputError(f"CC: there is no program {words[0]!r}. Correct or unset CC.")
    command = tuple(c_driver(word) for word in words if not _LEFT_OUT.fullmatch(word))
    if _builds_for_host(command):
        return command
    warn(
        f"CC: {chosen!r} is not used, since CC is for this computer's code. To verify or measure "
        f"a chip's code as that builds it, give --target and --cc {shlex.quote(chosen)}."
    )
    return ()


def _builds_for_host(command: tuple[str, ...]) -> bool:
    try:
        with scratch_folder() as folder:
            source, library = folder / "probe.c", folder / "probe.so"
            source.write_text("#include <stdlib.h>\nint probe(void) { return 0; }\n")
            run_tool([*command, "-std=c99", "-shared", "-fPIC", source, "-o", library])
            cffi.FFI().dlopen(str(library))
    except ToolError:
        raise  # it says nothing about what the compiler builds for
    except (FirmwareError, InputError, OSError):
        return False
    return True
