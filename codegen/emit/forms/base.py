"""What a form provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from codegen.emit.ctext import Table
from pysim.codes.code import Code

SYMBOL_FUNCTIONS = ("encode", "decode")
BUFFER_FUNCTIONS = ("encode_bytes", "decode_bytes")
CHECKED = "decode_checked"


@dataclass(frozen=True)
class Part:
    """One function's share of NAME.c: a template, its tables and its other values."""

    template: str
    tables: tuple[Table, ...] = ()
    values: Mapping[str, object] = field(default_factory=dict)

    @property
    def table_bytes(self) -> int:
        return sum(table.size for table in self.tables)


@dataclass(frozen=True)
class Form:
    """One way to write a function."""

    name: str
    functions: tuple[str, ...]
    plan: Callable[[Code, str], Part | None]
    """The part for a code and a function, or None if this form cannot express it."""
    portable: bool = False
    """Good on any chip, with a running time that does not depend on the data."""
    is_slow: bool = False
    """Portable, but taken only if no other such form applies."""
    branches: bool = False
    """Saves flash by branching on the data."""
