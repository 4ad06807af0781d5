"""This computer, with its own C compiler."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from codegen.run.errors import FirmwareError
from codegen.run.targets.base import Machine, Target
from codegen.run.targets.chips import Chip, chip_of
from codegen.run.targets.compiler import Compiler, predefined_macros
from codegen.run.targets.host_compiler import host_compiler
from codegen.run.targets.library import MEMORY_SIZE, RUN_FLAGS, Library
from codegen.run.targets.program import JUNK_VARIABLES, SANITIZERS, Program
from codegen.run.targets.scratch import scratch_faults
from codegen.run.targets.tools import link_image
from pysim.support.errors import InputError


@dataclass(frozen=True)
class Host(Target):
    is_emulated = False

    def usual_compiler(self) -> Compiler:
        return Compiler(tuple(host_compiler()))

    def chip_flags(self, family: str) -> tuple[str, ...]:
        return ("-fno-sanitize=undefined",) if family == "zig" else ()

    def runs(self, chip: Chip, macros: Mapping[str, str]) -> bool:
        if not any(system in macros for system in ("__unix__", "__APPLE__", "_WIN32")):
            return False
        with contextlib.suppress(InputError):  # there may be no other compiler to compare with
            return chip.architecture == chip_of(predefined_macros(host_compiler())).architecture
        return True

    def sizing_compiler(self) -> Compiler:
        bare = ("-fno-asynchronous-unwind-tables", "-fno-stack-protector")
        return super().sizing_compiler().with_defaults(*bare)

    def describe_compiler(self, as_run: bool = False) -> str:
        if as_run:
            return self.compiler.with_defaults(*RUN_FLAGS).describe()
        return super().describe_compiler()

    def try_building(self, source: Path, entry: str) -> None:
        folder = source.parent
        self.compile(source, folder, folder)
        self.load([source], folder, [entry], folder).close()
        try:
            with scratch_faults():
                Library([source], folder, [entry], folder, self.compiler).close()
        except OSError as error:
            raise FirmwareError(str(error)) from None

    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        """The C library is shared on a host, so a call of memcpy is left open and not counted."""
        linker = [*self.compiler.command(), "-nostdlib", "-static"]
        try:
            return link_image(linker, objects, roots)
        except FirmwareError:
            return link_image([*linker, "-Wl,--unresolved-symbols=ignore-all"], objects, roots)

    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        return Program(sources, include, entries, folder, compiler=self.compiler)

    def load_sanitized(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        """With the fullest set of sanitizers that this compiler and system support."""
        tries = [[*SANITIZERS, JUNK_VARIABLES], SANITIZERS, [JUNK_VARIABLES]]
        # zig has no address sanitizer, and builds for 20 s before it finds that out.
        for flags in tries[-1:] if self.compiler.is_zig else tries:
            with contextlib.suppress(FirmwareError):
                return Program(sources, include, entries, folder, flags, self.compiler)
        return self.load(sources, include, entries, folder)


HOST = Host("host", memory_size=MEMORY_SIZE, table_budget=1 << 16)
