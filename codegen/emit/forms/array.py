"""One table entry for each input, with or without the bits that the code ignores."""

from codegen.emit.forms.base import SYMBOL_FUNCTIONS, Form, Part
from codegen.emit.forms.lookup import Lookup
from pysim.codes.code import Code


def _array(code: Code, function: str) -> Part | None:
    lookup = Lookup.of(code, function)
    return lookup.part("array", lookup.table()) if lookup else None


def _trimmed(code: Code, function: str) -> Part | None:
    lookup = Lookup.of(code, function)
    if not lookup or "x" not in (lookup := lookup.trimmed()).keys:
        return None
    return lookup.part("array", lookup.table())


ARRAY = Form("array", SYMBOL_FUNCTIONS, _array, portable=True)
TRIMMED = Form("trimmed", SYMBOL_FUNCTIONS, _trimmed, portable=True)
