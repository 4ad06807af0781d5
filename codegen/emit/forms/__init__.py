"""The ways to write each function, and the choice among them when no chip is named.

Imports `emit.ctext` and `pysim`.
"""

from codegen.emit.forms import (
    array,
    checked,
    chunks,
    error_search,
    isi_mitigating,
    linear,
    loops,
    nearest,
    packed,
    rlim,
    trellis,
)
from codegen.emit.forms.base import BUFFER_FUNCTIONS, CHECKED, SYMBOL_FUNCTIONS, Part
from pysim.codes.code import Code

FUNCTIONS = (*SYMBOL_FUNCTIONS, *BUFFER_FUNCTIONS)

# Where two are equally good, the earlier is taken.
FORMS = (
    trellis.TRELLIS,
    array.TRIMMED,
    array.ARRAY,
    packed.PACKED,
    packed.NIBBLES,
    linear.XOR,
    linear.SLICED,
    linear.ROWS,
    nearest.NEAREST,
    nearest.BRANCHING,
    error_search.ERROR_SEARCH,
    rlim.RLIM,
    rlim.BRANCHING,
    isi_mitigating.SPACED,
    loops.SYMBOLS,
    loops.BITWISE,
    loops.COMPACT,
    chunks.NIBBLE_TABLE,
    chunks.BYTE_TABLE,
    chunks.WIDE_TABLE,
    checked.ERROR_WEIGHT,
    checked.SYNDROME_TABLE,
    checked.STATUS_TABLE,
    checked.SCAN,
)
_SMALL_TABLE = 256
_SLOW = {form.name for form in FORMS if form.is_slow}


def functions(is_checked: bool) -> tuple[str, ...]:
    """The functions that have forms; each may call the ones before it."""
    return (*FUNCTIONS, CHECKED) if is_checked else FUNCTIONS


def candidates(code: Code, function: str, portable: bool = False) -> dict[str, Part]:
    """Each form that can express the function for this code, by name."""
    forms = [f for f in FORMS if function in f.functions and (f.portable or not portable)]
    return {form.name: part for form in forms if (part := form.plan(code, function))}


def portable_form(code: Code, function: str) -> tuple[str, Part]:
    """The first portable form with a small table, or else the one with the smallest."""
    parts = candidates(code, function, portable=True)
    name = min(parts, key=lambda n: (n in _SLOW, max(parts[n].table_bytes, _SMALL_TABLE)))
    return name, parts[name]
