"""Finding and running compilers."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from codegen.run.errors import FirmwareError
from pysim.support.errors import InputError, import_extra

_TIMEOUT_S = 120
_MOST_LINES = 15
# A call that does not match its declaration must not reach the machine.
STRICT_FLAGS = ("-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types")


def host_compiler() -> list[str]:
    """`CC`, then cc, gcc, clang, and last zig's."""
    if chosen := os.environ.get("CC", "").strip():
        try:
            command = [chosen] if shutil.which(chosen) else shlex.split(chosen)
        except ValueError:
            command = [chosen]
        if not shutil.which(command[0]):
            raise InputError(f"CC: there is no program {command[0]!r}. Correct or unset CC.")
        return command
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if find_spec("ziglang"):
        return [zig(), "cc", "-fno-sanitize=undefined"]
    raise InputError(
        "No C compiler was found. Install one (on Debian: apt install gcc), set CC, "
        'or in a clone of molcodec run: pip install ".[mcu]"'
    )


def zig() -> str:
    package = import_extra("ziglang", "mcu", "Compiling for this target")
    return str(Path(str(package.__file__)).with_name("zig"))


def run_tool(command: Sequence[str | Path], stdin: str = "") -> str:
    """The tool's output, or a FirmwareError with its complaint."""
    environment = dict(os.environ)
    if not os.access(environment.get("HOME", ""), os.W_OK) and os.name == "posix":
        cache = str(Path(tempfile.gettempdir()) / f"molcodec-zig-{os.getuid()}")
        environment = {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache} | environment
    try:
        done = subprocess.run(
            command,
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_S,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        raise FirmwareError(f"the compiler was stopped after {_TIMEOUT_S} s") from None
    except OSError as error:
        raise InputError(f"{command[0]}: cannot run it ({error.strerror}). Reinstall it.") from None
    if done.returncode:
        complaint = "\n".join(done.stderr.strip().splitlines()[:_MOST_LINES])
        raise FirmwareError(f"it does not compile:\n{complaint}")
    return done.stdout


def compile_object(compiler: Sequence[str], source: Path, include: Path, folder: Path) -> Path:
    result = folder / f"{source.stem}.o"
    run_tool([*compiler, *STRICT_FLAGS, "-iquote", include, "-c", source, "-o", result])
    return result


def link_image(linker: Sequence[str | Path], objects: Sequence[Path], roots: Sequence[str]) -> Path:
    """Link through a compiler driver, keeping only what the roots need."""
    result = objects[0].with_name(f"{roots[0]}-{len(roots)}.elf")
    kept = [f"-Wl,-u,{root}" for root in roots]
    run_tool([*linker, "-Wl,--gc-sections", f"-Wl,-e,{roots[0]}", *kept, *objects, "-o", result])
    return result
