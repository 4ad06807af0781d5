"""decode_checked: the usual decoder, and a way to tell clean, corrected and ambiguous words."""

import numpy as np

from codegen.emit.ctext import Table
from codegen.emit.forms.base import CHECKED, Form, Part
from pysim.codes.ambiguity import AMBIGUOUS, MOST_SCANNED, syndrome_status, word_status
from pysim.codes.code import MAX_TABLE_N, Code
from pysim.codes.codec import decode
from pysim.codes.families.linear import SyndromeDecoder
from pysim.support.bits import Ints, ones, pattern


def _status_table(statuses: Ints) -> Table:
    """Each status plus 1 as a 2-bit field: four to a byte, the first in the lowest bits."""
    fields = np.pad(statuses + 1, (0, -len(statuses) % 4)).reshape(-1, 4)
    return Table("statuses", (fields << [0, 2, 4, 6]).sum(axis=1).tolist(), 8, per_row=8)


def _error_weight(code: Code, function: str) -> Part | None:
    """For codes in which a word is ambiguous exactly when the error's weight exceeds a limit."""
    if isinstance(code.decoder, SyndromeDecoder):
        weights, statuses = ones(code.decoder.errors), syndrome_status(code.decoder)
    elif code.n <= MAX_TABLE_N and not code.states:
        words = np.arange(1 << code.n)
        weights = ones(words ^ code.word_table[0][decode(code, words)])
        statuses = word_status(code, words)
    else:
        return None
    most = int(weights[statuses != AMBIGUOUS].max())
    if (weights[statuses == AMBIGUOUS] <= most).any():
        return None
    return Part("checked/error_weight.c", values={"most": most})


def _by_word(code: Code, function: str) -> Part | None:
    if code.n > MAX_TABLE_N:
        return None
    table = _status_table(word_status(code, np.arange(1 << code.n)))
    return Part("checked/status_table.c", (table,))


def _by_syndrome(code: Code, function: str) -> Part | None:
    if not isinstance(code.decoder, SyndromeDecoder) or code.n == code.k:
        return None
    columns, bits = code.decoder.split(1 << np.arange(code.n))[1].tolist(), code.n - code.k
    notes = [f"bit {i} -> {pattern(column, bits)}" for i, column in enumerate(columns)]
    syndromes = Table("syndromes", columns, bits, notes)
    return Part("checked/status_table.c", (_status_table(syndrome_status(code.decoder)), syndromes))


def _scan(code: Code, function: str) -> Part | None:
    if code.states or len(code.codebook) > MOST_SCANNED:
        return None
    return Part("checked/scan.c")


ERROR_WEIGHT = Form("error_weight", (CHECKED,), _error_weight, portable=True)
STATUS_TABLE = Form("status_table", (CHECKED,), _by_word, portable=True)
SYNDROME_TABLE = Form("syndrome_table", (CHECKED,), _by_syndrome, portable=True)
SCAN = Form("scan", (CHECKED,), _scan, portable=True, is_slow=True)
