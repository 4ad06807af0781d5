"""Each kind of receiver as C."""

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Part
from pysim.codes.code import Code
from pysim.receivers.base import Receiver
from pysim.receivers.feedback.receiver import FeedbackReceiver
from pysim.receivers.sequence import receiver as sequence
from pysim.receivers.sequence.receiver import SequenceReceiver
from pysim.receivers.tracking import receiver as tracking
from pysim.receivers.tracking.receiver import TrackingReceiver
from pysim.support.bits import pattern


def _equaliser_tables(
    code: Code, receiver: FeedbackReceiver | TrackingReceiver
) -> tuple[Table, ...]:
    taps, biases = receiver.taps, receiver.biases
    signed = isinstance(receiver, FeedbackReceiver)
    bias_bits = max(map(abs, biases)).bit_length() + signed
    words = [pattern(word, code.n) for _, word in code.codebook]
    weights = [weight for row in receiver.weights for weight in row]
    tables = (
        Table("rx_taps", taps, max(taps).bit_length(), per_row=8, decimal=True),
        Table("rx_weights", weights, 8, words, per_row=code.n, signed=True),
        Table("rx_biases", biases, bias_bits, words, signed=signed, decimal=True),
    )
    if not code.states:  # a codeword's row is its message, and the encoder has its slots
        return tables
    entries = [message << code.n | word for message, word in code.codebook]
    notes = [f"{pattern(m, code.k)} {pattern(word, code.n)}" for m, word in code.codebook]
    return (*tables, Table("rx_codebook", entries, code.n + code.k, notes))


def receiver_part(code: Code, receiver: Receiver) -> Part:
    template = f"receiver/{receiver.kind}.c"
    if isinstance(receiver, TrackingReceiver):  # the C takes its constants from the model
        return Part(template, _equaliser_tables(code, receiver), {"model": tracking})
    if isinstance(receiver, SequenceReceiver):
        tables = tuple(
            Table(f"rx_{name}", getattr(receiver, name), 8, per_row=8, decimal=True)
            for name in ("taps", "weights", "penalties")
        )
        return Part(template, tables, {"model": sequence})
    if isinstance(receiver, FeedbackReceiver):
        return Part(template, _equaliser_tables(code, receiver))
    return Part(template, ())
