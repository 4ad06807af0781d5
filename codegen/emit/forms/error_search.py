"""Decoding a linear code by a search for the error, in place of a syndrome table.

Only errors in the information slots are tried, as the syndrome then is the rest of the error.
Those slots are where codewords have their first 1, so two errors that explain a word first differ
in one of them, and trying them in order of value finds the smallest error of its weight.
"""

from math import comb

import numpy as np

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Form, Part
from pysim.codes.code import Code
from pysim.codes.families.linear import SyndromeDecoder
from pysim.support.bits import ones

# A step is about a dozen instructions. With this many for each bit that goes in or comes out,
# an emulator decodes a full buffer within its instruction limit.
_MOST_STEPS_PER_BIT = 14


def _search(code: Code, function: str) -> Part | None:
    if not isinstance(code.decoder, SyndromeDecoder) or code.n == code.k:
        return None
    words, parity = code.word_table[0], code.n - code.k
    # An error within the correction radius, (d_min - 1) / 2, is unique, so one pass finds it.
    sure = max((int(ones(words[1:]).min()) - 1) // 2, 1)
    limits = range(sure, int(ones(code.decoder.errors).max()) + 1)
    # An error at the weight limit costs one comparison; a lighter one, a syndrome popcount.
    compared = sum(comb(code.k, limit) for limit in limits)
    counted = sum(comb(code.k, weight) for limit in limits for weight in range(limit))
    if compared + 3 * counted > _MOST_STEPS_PER_BIT * (code.n + code.k):
        return None

    messages, syndromes = code.decoder.split(1 << np.arange(code.n))
    information = np.flatnonzero(messages)
    systematic = messages[parity:].tolist() == [1 << bit for bit in range(code.k)]

    def table(name: str, values: list[int], bits: int) -> Table:
        return Table(name, values, bits, per_row=8 if bits <= 16 else 4)

    tables = [table("slot_syndromes", syndromes[information].tolist(), parity)]
    if not systematic:
        tables.append(table("slot_messages", messages[information].tolist(), code.k))
    values = {
        "sure": sure,
        "tries": compared + counted,
        "systematic": systematic,
        "information": sum(1 << int(slot) for slot in information),
    }
    return Part("symbol/error_search.c", tuple(tables), values)


ERROR_SEARCH = Form("error_search", ("decode",), _search, branches=True)
