"""Each kind of receiver as C."""

from collections.abc import Callable
from typing import Any

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Part
from pysim.codes.code import Code
from pysim.receivers.base import Receiver
from pysim.receivers.feedback import FeedbackReceiver
from pysim.support.bits import pattern


def _feedback_tables(code: Code, receiver: FeedbackReceiver) -> tuple[Table, ...]:
    taps, biases = receiver.taps, receiver.biases
    words = [pattern(word, code.n) for _, word in code.codebook]
    weights = [weight for row in receiver.weights for weight in row]
    tables = (
        Table("rx_taps", taps, max(taps).bit_length(), per_row=8, decimal=True),
        Table("rx_weights", weights, 8, words, per_row=code.n, signed=True),
        Table("rx_biases", biases, max(map(abs, biases)).bit_length() + 1, words, signed=True),
    )
    if not code.states:  # a codeword's row is its message, and the encoder has its slots
        return tables
    entries = [message << code.n | word for message, word in code.codebook]
    notes = [f"{pattern(m, code.k)} {pattern(word, code.n)}" for m, word in code.codebook]
    return (*tables, Table("rx_codebook", entries, code.n + code.k, notes))


_TABLES: dict[str, Callable[[Code, Any], tuple[Table, ...]]] = {"feedback": _feedback_tables}


def receiver_part(code: Code, receiver: Receiver) -> Part:
    tables = _TABLES[receiver.kind](code, receiver) if receiver.kind in _TABLES else ()
    return Part(f"receiver/{receiver.kind}.c", tables)
