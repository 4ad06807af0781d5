"""A trellis encoder in Ungerboeck's feedback form: a shift register, and one table of words."""

from collections import defaultdict

import numpy as np

from codegen.emit.ctext import Table, literal, shifted
from codegen.emit.forms.base import Form, Part
from pysim.codes.code import Code
from pysim.support.bits import to_bits


def _trellis(code: Code, function: str) -> Part | None:
    """A word's label is the state's lowest bit, which is the parity, and then the message.

    The word must depend on its label alone. The next state must be the state shifted right, XOR a
    constant for each 1 of the label.
    """
    states = np.arange(len(code.states))
    if len(states) <= 2 or code.n > 32:
        return None
    feedback = code.successor_table ^ (states[:, None] >> 1)
    if any((table != table[states & 1]).any() for table in (code.word_table, feedback)):
        return None
    label_bits, by_label = code.k + 1, feedback[:2].ravel()
    rows = by_label[1 << np.arange(label_bits)]
    lowest_first = to_bits(np.arange(len(by_label)), label_bits)[:, ::-1]
    if (np.bitwise_xor.reduce(lowest_first * rows, axis=1) != by_label).any():
        return None
    words = code.word_table[:2].ravel().tolist()
    table = Table.of_patterns("words", words, code.n, ". " + "." * code.k)
    return Part("symbol/trellis.c", (table,), {"terms": _shifted_terms(rows.tolist())})


def _shifted_terms(rows: list[int]) -> list[str]:
    """The feedback as C: a term for each diagonal of its matrix, whose bits move equally far.

    >>> _shifted_terms([0b000, 0b001, 0b110])
    ['label & 0x4u', '(label >> 1) & 0x3u']
    """
    masks: dict[int, int] = defaultdict(int)
    for source, row in enumerate(rows):
        for target in range(row.bit_length()):
            if row >> target & 1:
                masks[source - target] |= 1 << target
    return [f"{shifted('label', -right)} & {literal(masks[right])}" for right in sorted(masks)]


TRELLIS = Form("trellis", ("encode",), _trellis, portable=True)
