"""Linear maps as XORs: of one row for each input bit, or of one table entry for each nibble.

A linear code's decoder maps a word to its syndrome and message, then corrects the message.
"""

from dataclasses import dataclass

import numpy as np

from codegen.emit.ctext import Table
from codegen.emit.forms.base import SYMBOL_FUNCTIONS, Form, Part
from codegen.emit.forms.lookup import Lookup
from pysim.codes.code import Code
from pysim.codes.families.linear import SyndromeDecoder
from pysim.support.bits import pattern


@dataclass(frozen=True)
class _Map:
    rows: list[int]
    """The result for each input bit alone, lowest first."""
    bits: int
    corrections: tuple[Table, ...] = ()

    def part(self, template: str, *tables: Table) -> Part:
        values = {"rows": self.rows, "bits": self.bits, "corrections": self.corrections}
        return Part(f"symbol/{template}.c", (*tables, *self.corrections), values)


def _span(rows: list[int]) -> list[int]:
    values = [0]
    for row in rows:
        values += [value ^ row for value in values]
    return values


def _linear_map(code: Code, function: str) -> _Map | None:
    lookup = Lookup.of(code, function)
    if lookup and not lookup.state_bits:
        rows = lookup.values[1 << np.arange(len(lookup.keys))].tolist()
        if _span(rows) == lookup.values.tolist():
            return _Map(rows, lookup.bits)
    if function == "decode" and isinstance(code.decoder, SyndromeDecoder):
        messages, syndromes = code.decoder.split(1 << np.arange(code.n))
        fixes = code.decoder.split(code.decoder.errors)[0].tolist()
        table = Table.of_patterns("corrections", fixes, code.k, "." * (code.n - code.k))
        return _Map((syndromes << code.k | messages).tolist(), code.n, (table,))
    return None


def _sliced(code: Code, function: str) -> Part | None:
    if not (linear := _linear_map(code, function)) or len(linear.rows) <= 4:
        return None
    tables = []
    for low in range(0, len(linear.rows), 4):
        rows = linear.rows[low : low + 4]
        keys = ("." * len(rows) + "x" * low).rjust(len(linear.rows), "x")
        name = f"{function}_nibble{low // 4}"
        tables.append(Table.of_patterns(name, _span(rows), linear.bits, keys))
    return linear.part("sliced", *tables)


def _rows(code: Code, function: str) -> Part | None:
    if not (linear := _linear_map(code, function)) or len(linear.rows) <= 4:
        return None
    notes = [f"bit {i} -> {pattern(row, linear.bits)}" for i, row in enumerate(linear.rows)]
    return linear.part("rows", Table(f"{function}_rows", linear.rows, linear.bits, notes))


def _xor(code: Code, function: str) -> Part | None:
    linear = _linear_map(code, function)
    return linear.part("xor") if linear and len(linear.rows) <= 4 else None


SLICED = Form("sliced", SYMBOL_FUNCTIONS, _sliced, portable=True)
ROWS = Form("rows", SYMBOL_FUNCTIONS, _rows)
XOR = Form("xor", SYMBOL_FUNCTIONS, _xor)
