"""Running compilers."""

import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from codegen.run.errors import FirmwareError
from pysim.support.errors import InputError, import_extra

_TIMEOUT_S = 120
_MOST_LINES = 15
_PLACED_ERROR = re.compile(r":\d+: (fatal )?error: ")
# A call that does not match its declaration is an error, and is never run.
STRICT_FLAGS = ("-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types")


def zig() -> str:
    package = import_extra("ziglang", "mcu", "Compiling for this target")
    return str(Path(str(package.__file__)).with_name("zig"))


def run_tool(command: Sequence[str | Path], stdin: str = "", log: Path | None = None) -> str:
    """The tool's output, or a FirmwareError with its error message. Its warnings go to `log`."""
    environment = os.environ | {"LC_ALL": "C"}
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
        lines = done.stderr.strip().splitlines()
        first = next((index for index, line in enumerate(lines) if _PLACED_ERROR.search(line)), 0)
        diagnostics = "\n".join(lines[first : first + _MOST_LINES])
        raise FirmwareError(f"it does not compile:\n{diagnostics}")
    if log:
        log.write_text(done.stderr, encoding="utf-8")
    return done.stdout


def compile_object(compiler: Sequence[str], source: Path, include: Path, folder: Path) -> Path:
    """The compiler's warnings are left beside the object, in a file that ends in .log."""
    result = folder / f"{source.stem}.o"
    flags = [*STRICT_FLAGS, "-iquote", str(include)]
    run_tool([*compiler, *flags, "-c", source, "-o", result], log=result.with_suffix(".log"))
    return result


def link_image(
    linker: Sequence[str | Path],
    objects: Sequence[Path],
    roots: Sequence[str],
    libraries: Sequence[str] = (),
) -> Path:
    """Link through a compiler driver, keeping only what the roots need."""
    result = objects[0].with_name(f"{roots[0]}-{len(roots)}.elf")
    kept = [f"-Wl,-u,{root}" for root in roots]
    inputs: list[str | Path] = [*objects, *libraries]
    run_tool([*linker, "-Wl,--gc-sections", f"-Wl,-e,{roots[0]}", *kept, *inputs, "-o", result])
    return result
