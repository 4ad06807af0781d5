"""A shared library's entries, called in this process: for trusted C, where speed counts."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import cffi

from codegen.run.targets.base import Machine
from codegen.run.targets.compiler import Compiler
from codegen.run.targets.tools import STRICT_FLAGS, run_tool

MEMORY_SIZE = 1 << 16
RUN_FLAGS = ("-std=c99", "-O2")


class Library(Machine):
    capacity, batch = 1 << 23, 1 << 20

    def __init__(
        self,
        sources: Sequence[Path],
        include: Path,
        entries: Sequence[str],
        folder: Path,
        compiler: Compiler,
    ) -> None:
        """Each build needs a folder of its own: a path that is still loaded runs the old code."""
        path = folder / "firmware.so"
        flags = ["-shared", "-fPIC", "-fvisibility=default", *STRICT_FLAGS, "-iquote", str(include)]
        run_tool([*compiler.with_defaults(*RUN_FLAGS).command(), *flags, *sources, "-o", path])
        ffi = self._ffi = cffi.FFI()
        ffi.cdef("".join(f"void {entry}(void *, void *, size_t);" for entry in entries))
        self._library = ffi.dlopen(str(path), ffi.RTLD_NOW)
        self._memory = ffi.new("uint64_t[]", MEMORY_SIZE // 8)

    def with_own_memory(self) -> Self:
        """The same code, which keeps no state of its own, for an independent user."""
        other = copy.copy(self)
        other._memory = self._ffi.new("uint64_t[]", MEMORY_SIZE // 8)
        return other

    def run(self, entry: str, io_buffer: bytes, count: int, guard_before: bool = False) -> bytes:
        cells = bytearray(io_buffer)
        getattr(self._library, entry)(self._ffi.from_buffer(cells), self._memory, count)
        return bytes(cells)

    def close(self) -> None:
        self._ffi.dlclose(self._library)
