"""Runs a driver's entry points in a child process, so that molcodec survives a crash or hang."""

import contextlib
import os
import re
import signal
import struct
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path

from codegen.emit.resources import render
from codegen.run.errors import FirmwareError, ToolError
from codegen.run.targets.base import Machine
from codegen.run.targets.compiler import Compiler
from codegen.run.targets.host_compiler import host_compiler
from codegen.run.targets.library import MEMORY_SIZE, RUN_FLAGS, Library
from codegen.run.targets.tools import STRICT_FLAGS, run_tool

SANITIZERS = ("-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
JUNK_VARIABLES = "-ftrivial-auto-var-init=pattern"  # from gcc 12 and clang 8
_OPTIONS = {"ASAN_OPTIONS": "detect_leaks=0:handle_segv=0", "UBSAN_OPTIONS": "halt_on_error=1"}
_TIMEOUT_S = 5
_REQUEST = struct.Struct("=4Q")
_SENT_FROM_OUTSIDE = ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM")
_READY = "ready"  # a no-op request, which shows that the child has started


class Program(Machine):
    capacity, batch = Library.capacity, 1 << 19

    def __init__(
        self,
        sources: Sequence[Path],
        include: Path,
        entries: Sequence[str],
        folder: Path,
        flags: Sequence[str] = (),
        compiler: Compiler | None = None,
    ) -> None:
        compiler = (compiler or Compiler(tuple(host_compiler()))).with_defaults(*RUN_FLAGS)
        self._time_limit, self._has_hung = _TIMEOUT_S * compiler.slowdown, False
        main, path = folder / "harness-main.c", folder / "firmware.exe"
        limits = {"capacity": self.capacity, "memory_size": MEMORY_SIZE}
        main.write_text(
            render(
                "harness/host_main.c",
                entries=entries,
                orphan_seconds=3 * self._time_limit,
                **limits,
            )
        )
        common = [*STRICT_FLAGS, "-iquote", str(include)]
        run_tool([*compiler.command(), *common, *flags, main, *sources, "-o", path])
        self.is_sanitized = SANITIZERS[1] in flags
        self._entries, self._log = [_READY, *entries], path.with_suffix(".log")
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=folder,
                env=os.environ | _OPTIONS,
            )
        self.run(_READY, bytes(8), 0)

    def run(self, entry: str, io_buffer: bytes, count: int, guard_before: bool = False) -> bytes:
        assert self._child.stdin and self._child.stdout
        request = _REQUEST.pack(self._entries.index(entry), guard_before, count, len(io_buffer))
        # Windows has neither alarm() nor select() on a pipe, but ending the child ends the read.
        watchdog = threading.Timer(self._time_limit, self._stop_hung_child)
        watchdog.start()
        try:
            with contextlib.suppress(OSError):
                self._child.stdin.write(request + io_buffer)
                self._child.stdin.flush()
                if len(reply := self._child.stdout.read(len(io_buffer))) == len(io_buffer):
                    return reply
            raise FirmwareError(self._cause())
        finally:
            watchdog.cancel()

    def _stop_hung_child(self) -> None:
        self._has_hung = True
        self._child.kill()

    def _cause(self) -> str:
        status = self._child.wait()
        self.close()
        with self._log.open("rb") as log:
            log.seek(max(self._log.stat().st_size - 20_000, 0))
            said = log.read().decode(errors="replace").strip()
        if found := re.search(r"([^/\n]*: runtime error: .*)|SUMMARY: (\w*Sanitizer: .*)", said):
            report = re.sub(r" /\S*/", " ", found[1] or found[2])
            return f"it crashed under a sanitizer: {report}"
        if self._has_hung:
            return f"it hung, and was stopped after {self._time_limit} s"
        if status >= 0:
            return f"it exited with status {status}: {said[-300:]}".strip(": ")
        if any(-status == getattr(signal, name, None) for name in _SENT_FROM_OUTSIDE):
            raise ToolError(
                f"the program that runs the C was ended from outside ({signal.strsignal(-status)}),"
                " perhaps for lack of memory. Try again."
            )
        return f"it crashed ({signal.strsignal(-status)}) {said[-300:]}".strip()

    def finish(self) -> None:
        """Let the child exit by itself, which is when it writes its coverage counts."""
        self._child.communicate()

    def close(self) -> None:
        self._child.kill()
        with contextlib.suppress(OSError, ValueError):
            self._child.communicate()
