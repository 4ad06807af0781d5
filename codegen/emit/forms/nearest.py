"""Decoding by a scan of the codewords, for words too long for a table to fit the chip."""

import numpy as np

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Form, Part
from pysim.codes.code import MAX_TABLE_N, Code
from pysim.codes.rules import RuleDecoder


def _nearest(code: Code, function: str) -> Part | None:
    if code.states or not 7 <= code.n <= MAX_TABLE_N or code.k > 8:
        return None
    nearest = RuleDecoder(code.n, code.codebook).decode(np.arange(1 << code.n))
    if not np.array_equal(nearest, code.decode_table):
        return None
    table = Table.of_patterns("nearest_words", code.words[0], code.n, "." * code.k)
    return Part("symbol/nearest.c", (table,))


NEAREST = Form("nearest", ("decode",), _nearest)
