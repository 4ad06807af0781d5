"""This computer, with its own C compiler."""

import contextlib
import pickle
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from codegen.run.errors import FirmwareError
from codegen.run.targets import library
from codegen.run.targets.base import SIZE_FLAGS, Machine, Target
from codegen.run.targets.tools import (
    STRICT_FLAGS,
    compile_object,
    host_compiler,
    link_image,
    run_tool,
)


def shared_library(sources: Sequence[Path], include: Path, folder: Path) -> Path:
    """Each build has a folder of its own: a path that is still loaded would run the old code."""
    result = folder / "firmware.so"
    flags = ["-std=c99", "-O2", "-shared", "-fPIC", *STRICT_FLAGS, "-iquote", str(include)]
    run_tool([*host_compiler(), *flags, *sources, "-o", result])
    return result


class InProcess(library.Library, Machine):
    """For C that molcodec has just generated, where speed counts."""

    capacity = library.CAPACITY


class Isolated(Machine):
    """Runs the library in a child process."""

    capacity = library.CAPACITY

    def __init__(self, path: Path, entries: Sequence[str]) -> None:
        self._log = path.with_suffix(".log")
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", library.__file__, path, *entries],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=path.parent,
            )

    def run(self, entry: str, box: bytes, count: int) -> bytes:
        assert self._child.stdin and self._child.stdout
        try:
            pickle.dump((entry, box, count), self._child.stdin)
            self._child.stdin.flush()
            reply: bytes = pickle.load(self._child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise FirmwareError(self._cause()) from None
        return reply

    def _cause(self) -> str:
        status = self._child.wait()
        with self._log.open("rb") as log:
            log.seek(max(self._log.stat().st_size - 2000, 0))
            said = log.read().decode(errors="replace").strip()
        if "Timeout (" in said:
            return f"it hung, and was stopped after {library.TIMEOUT_S} s"
        if status < 0:
            return f"it crashed ({signal.strsignal(-status)}) {said[-300:]}".strip()
        return f"it did not load, or exited with status {status}: {said[-300:]}".strip(": ")

    def close(self) -> None:
        self._child.kill()
        with contextlib.suppress(OSError):
            self._child.communicate()


@dataclass(frozen=True)
class Host(Target):
    is_emulated = False

    def compile(self, source: Path, include: Path, folder: Path) -> Path:
        bare = ["-fno-asynchronous-unwind-tables", "-fno-stack-protector"]
        return compile_object([*host_compiler(), *SIZE_FLAGS, *bare], source, include, folder)

    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        # Sanitizers and the like, asked for in CC, need a runtime that is no part of the codec.
        flags = ["-nostdlib", "-static", "-fno-sanitize=all"]
        return link_image([*host_compiler(), *flags], objects, roots)

    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        return Isolated(shared_library(sources, include, folder), entries)


HOST = Host("host", memory_size=library.MEMORY_SIZE, table_budget=1 << 16)
