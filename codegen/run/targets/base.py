"""What a target provides: a compiler, and a machine that runs what it makes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

SIZE_FLAGS = ("-std=c99", "-Os", "-ffreestanding", "-ffunction-sections", "-fdata-sections")


class Cost(NamedTuple):
    instructions: int
    stack: int
    cycles: int | None = None


class Machine(ABC):
    """Loaded firmware, called through a driver's entry points.

    Each is `void entry(void *io_buffer, void *memory, size_t count)`. The I/O buffer carries
    `count` test cases in and their results out; `memory` keeps state between calls.
    """

    capacity: int
    """The size of the largest I/O buffer, in bytes."""
    batch: int = 1 << 12
    """How many bytes of test cases to send in one call."""
    is_sanitized: bool = False

    @abstractmethod
    def run(self, entry: str, io_buffer: bytes, count: int, guard_before: bool = False) -> bytes:
        """Call an entry point, and return the I/O buffer, whose length must be a multiple of 8.

        Unless the code is trusted, a guard region follows the buffer, so that an overrun faults.
        With `guard_before` the guard precedes the buffer, to catch an underrun.
        """

    @abstractmethod
    def close(self) -> None: ...


class Emulator(Machine):
    @abstractmethod
    def meter(self, entry: str, io_buffer: bytes, count: int, function: str) -> Cost:
        """The cost of the entry's calls to `function`, from first instruction to return."""

    @staticmethod
    def step_limit(io_buffer: bytes) -> int:
        """The instructions after which a call counts as hung."""
        return 5_000_000 + 20_000 * min(len(io_buffer), Machine.batch) + 5_000 * len(io_buffer)


@dataclass(frozen=True)
class Target(ABC):
    name: str
    memory_size: int
    """The bytes that the harness keeps for a receiver's state."""
    table_budget: int
    """The bytes of extra lookup table that are worth spending on speed."""
    usual_megahertz: int = field(default=0, kw_only=True)
    """A common clock for the chip, at which warnings turn its cycles into times."""
    cc: str | None = field(default=None, kw_only=True)
    """The user's compiler command, or None for the target's usual one."""
    is_emulated = True
    timing_note = ""
    """The assumptions behind its cycle counts."""

    @property
    def buffer_room(self) -> int:
        """The most bytes that an input and an output buffer can take together on the chip."""
        return 1 << 22

    def describe_compiler(self, as_run: bool = False) -> str:
        """Its name, version and flags: for the code that is measured, or the code that is run."""
        return "the target's usual one"

    @abstractmethod
    def compile(self, source: Path, include: Path, folder: Path) -> Path:
        """An object file in `folder`, built for size."""

    @abstractmethod
    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        """An ELF image of what the root functions need, and nothing else."""

    @abstractmethod
    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        """Build the sources in `folder` and load them."""

    def load_sanitized(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        """Like `load`, with the sanitizers if there are any."""
        return self.load(sources, include, entries, folder)
