"""This computer, with its own C compiler."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from codegen.run.errors import FirmwareError
from codegen.run.targets.base import SIZE_FLAGS, Machine, Target
from codegen.run.targets.host_compiler import host_compiler
from codegen.run.targets.library import MEMORY_SIZE
from codegen.run.targets.program import JUNK_VARIABLES, SANITIZERS, Program
from codegen.run.targets.tools import compile_object, link_image


@dataclass(frozen=True)
class Host(Target):
    is_emulated = False

    def compile(self, source: Path, include: Path, folder: Path) -> Path:
        bare = ["-fno-asynchronous-unwind-tables", "-fno-stack-protector"]
        return compile_object([*host_compiler(), *SIZE_FLAGS, *bare], source, include, folder)

    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        return link_image([*host_compiler(), "-nostdlib", "-static"], objects, roots)

    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        return Program(sources, include, entries, folder)

    def load_sanitized(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        """With the fullest set of sanitizers that this compiler and system support."""
        tries = [[*SANITIZERS, JUNK_VARIABLES], SANITIZERS, [JUNK_VARIABLES]]
        # zig has no address sanitizer, and builds for 20 s before it finds that out.
        for flags in tries[-1:] if Path(host_compiler()[0]).stem == "zig" else tries:
            with contextlib.suppress(FirmwareError):
                return Program(sources, include, entries, folder, flags)
        return self.load(sources, include, entries, folder)


HOST = Host("host", memory_size=MEMORY_SIZE, table_budget=1 << 16)
