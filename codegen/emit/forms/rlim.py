"""RLIM codewords by enumerative coding, in place of a stored codebook.

With W the most 1s in a codeword, the codebook is every spaced word with at most W 1s up to the
last that has W, and after that every one with at most W - 1. Each run is a stretch of the words in
order of value, and a word's rank in it is a sum of counts, one for each of its 1s.
"""

from functools import partial

from codegen.emit.ctext import Table
from codegen.emit.forms.base import SYMBOL_FUNCTIONS, Form, Part
from pysim.codes.code import Code
from pysim.codes.families.rlim import RlimDecoder
from pysim.codes.families.spaced import count_spaced


def _counting(template: str, code: Code, function: str) -> Part | None:
    if not isinstance(code.decoder, RlimDecoder):
        return None
    order, weights = code.decoder.order, [word.bit_count() for word in code.words[0]]
    most, slots = max(weights), code.n - order
    # Saturate the counts: one above the largest rank only has to compare as larger.
    counts = [
        min(count_spaced(later, order, ones), len(weights) + 1)
        for later in reversed(range(slots))
        for ones in range(1, most + 1)
    ]
    notes = [f"slot {slot}" for slot in range(order, code.n)]
    table = Table("rlim_counts", counts, max(counts).bit_length(), notes, most, decimal=True)
    heavy, first_run = weights.count(most), len(weights) - weights[::-1].index(most)
    values = {
        "order": order,
        "most": most,
        "heavy": heavy,
        "first_run": first_run,
        "rank_bits": max(first_run, len(weights) - heavy).bit_length(),
    }
    return Part(f"symbol/{template}_{function}.c", (table,), values)


RLIM = Form("rlim_counting", SYMBOL_FUNCTIONS, partial(_counting, "rlim"), portable=True)
BRANCHING = Form(
    "rlim_branching", SYMBOL_FUNCTIONS, partial(_counting, "rlim_branching"), branches=True
)
