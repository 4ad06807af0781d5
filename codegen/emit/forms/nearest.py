"""Decoding by a scan of the codewords, for words too long for a table to fit the chip."""

import numpy as np

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Form, Part
from codegen.emit.forms.lookup import Lookup
from pysim.codes.code import MAX_TABLE_N, Code
from pysim.codes.rules import RuleDecoder
from pysim.support.bits import ones

# Few enough for an emulator to try every word, and to decode a full buffer.
_MOST_COMPARISONS = 64


def _decodes_to_nearest(code: Code) -> bool:
    if code.states or not 7 <= code.n <= MAX_TABLE_N or code.k > 8:
        return False
    nearest = RuleDecoder(code.n, code.codebook).decode(np.arange(1 << code.n))
    return np.array_equal(nearest, code.decode_table)


def _nearest(code: Code, function: str) -> Part | None:
    if not _decodes_to_nearest(code):
        return None
    table = Table.of_patterns("nearest_words", code.words[0], code.n, "." * code.k)
    return Part("symbol/nearest.c", (table,))


def _branching(code: Code, function: str) -> Part | None:
    """Stops at the first codeword that is near enough, and shares the encoder's table."""
    if not _decodes_to_nearest(code) or not (encoder := Lookup.of(code, "encode")):
        return None
    words = code.word_table[0]
    distances = ones((words[:, None] ^ words)[np.triu_indices(len(words), 1)])
    sure = (int(distances.min()) - 1) // 2
    farthest = int(ones(np.arange(1 << code.n) ^ words[code.decode_table]).max())
    if (farthest - sure + 1) * len(words) > _MOST_COMPARISONS:
        return None
    values = {"sure": sure, "farthest": farthest}
    return Part("symbol/nearest_branching.c", (encoder.table(),), values)


NEAREST = Form("nearest", ("decode",), _nearest)
BRANCHING = Form("nearest_branching", ("decode",), _branching, branches=True)
