"""What a target provides: a compiler, and a machine that runs what it makes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

SIZE_FLAGS = ("-std=c99", "-Os", "-ffreestanding", "-ffunction-sections", "-fdata-sections")


class Cost(NamedTuple):
    instructions: int
    stack: int
    cycles: int | None = None


class Machine(ABC):
    """Loaded firmware. Its entries are `void entry(void *box, void *memory, size_t count)`."""

    capacity: int
    """The most bytes that a box holds."""
    batch: int = 1 << 12
    """The bytes of small cases that are worth running in one call."""
    is_sanitized: bool = False

    @abstractmethod
    def run(self, entry: str, box: bytes, count: int, fence_before: bool = False) -> bytes:
        """The box after the call. Its length is a multiple of 8.

        Unless the code is trusted, an access just past the box faults; or one just before it.
        """

    @abstractmethod
    def close(self) -> None: ...


class Emulator(Machine):
    @abstractmethod
    def meter(self, entry: str, box: bytes, count: int, function: str) -> Cost:
        """What the entry spends in `function`, from its first instruction to its return."""

    @staticmethod
    def step_limit(box: bytes) -> int:
        return 5_000_000 + 20_000 * min(len(box), Machine.batch) + 5_000 * len(box)


@dataclass(frozen=True)
class Target(ABC):
    name: str
    memory_size: int
    """The bytes that the harness keeps for a receiver's state."""
    table_budget: int
    """The largest table worth adding for speed alone."""
    is_emulated = True
    timing_note = ""
    """What its cycles assume."""

    @property
    def buffer_room(self) -> int:
        """The bytes that two buffers can have together on the chip."""
        return 1 << 22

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
