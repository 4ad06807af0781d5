"""Entries packed into one integer, or two to a byte."""

from codegen.emit.ctext import Table
from codegen.emit.forms.base import SYMBOL_FUNCTIONS, Form, Part
from codegen.emit.forms.lookup import Lookup
from pysim.codes.code import Code


def _packed(code: Code, function: str) -> Part | None:
    lookup = Lookup.of(code, function)
    if not lookup:
        return None
    lookup = lookup.trimmed()
    log_stride = (lookup.bits - 1).bit_length()
    if len(lookup.values) << log_stride > 32:
        return None
    # First entry at the top: two shifts then pick one out, with no mask to load.
    entries = enumerate(lookup.values.tolist())
    packed = sum(value << (32 - lookup.bits - (i << log_stride)) for i, value in entries)
    return lookup.part("packed", packed=packed, log_stride=log_stride)


def _nibbles(code: Code, function: str) -> Part | None:
    lookup = Lookup.of(code, function)
    if not lookup or lookup.bits > 4 or len((lookup := lookup.trimmed()).values) < 16:
        return None
    pairs = lookup.values[0::2] | lookup.values[1::2] << 4
    notes = [f"from entry {i}" for i in range(0, len(lookup.values), 16)]
    return lookup.part("nibbles", Table(f"{function}_pairs", pairs.tolist(), 8, notes, per_row=8))


PACKED = Form("packed", SYMBOL_FUNCTIONS, _packed)
NIBBLES = Form("nibbles", SYMBOL_FUNCTIONS, _nibbles)
