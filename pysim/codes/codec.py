"""The reference codec: what the generated C must equal."""

import numpy as np
from numpy.typing import ArrayLike

from pysim.codes.code import MAX_TABLE_N, Code
from pysim.support.bits import Ints, from_bits, to_bits
from pysim.support.errors import InputError


class Encoder:
    """Encodes a stream piece by piece, from the initial state."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self.state = 0

    def encode(self, messages: Ints) -> Ints:
        if not self.code.states:
            return self.code.word_table.take(messages)
        states, state, successors = [], self.state, self.code.successors
        for message in messages.tolist():
            states.append(state)
            state = successors[state][message]
        self.state = state
        return self.code.word_table[states, messages]


def encode(code: Code, messages: ArrayLike) -> Ints:
    """The codewords for a stream of messages. Bits above k are ignored, as in C.

    >>> from molcodec import load_code
    >>> encode(load_code("isi_free"), [0b01, 0b00]).tolist() == [0b0001, 0b1111]
    True
    """
    return Encoder(code).encode(_low_bits(messages, code.k))


def decode(code: Code, words: ArrayLike) -> Ints:
    """The message for each received word. Bits above n are ignored, as in C."""
    received = _low_bits(words, code.n)
    if code.n <= MAX_TABLE_N:
        return code.decode_table.take(received)
    return code.decoder.decode(received)


def _low_bits(values: ArrayLike, width: int) -> Ints:
    return np.atleast_1d(np.asarray(values).astype(np.int64, copy=False)) & ((1 << width) - 1)


def word_count(code: Code, payload_size: int) -> int:
    return -(-8 * payload_size // code.k)


def encoded_size(code: Code, payload_size: int) -> int:
    return -(-word_count(code, payload_size) * code.n // 8)


def encode_slots(code: Code, payload: bytes) -> Ints:
    """The slots that carry a payload, zero-padded to whole words."""
    bits = np.unpackbits(np.frombuffer(payload, np.uint8))
    messages = from_bits(np.pad(bits, (0, -len(bits) % code.k)), code.k)
    return to_bits(encode(code, messages), code.n).ravel()


def encode_bytes(code: Code, payload: bytes) -> bytes:
    """The wire format: most significant bit first, zero-padded to whole words and bytes."""
    return np.packbits(encode_slots(code, payload)).tobytes()


def decode_bytes(code: Code, data: bytes, size: int) -> bytes:
    """The first `size` bytes of the payload in `data`."""
    if len(data) < encoded_size(code, size):
        raise InputError(
            f"{size} payload bytes take {encoded_size(code, size)} coded bytes, not {len(data)}."
        )
    slots = np.unpackbits(np.frombuffer(data, np.uint8))[: word_count(code, size) * code.n]
    bits = to_bits(decode(code, from_bits(slots, code.n)), code.k).ravel()
    return np.packbits(bits[: 8 * size]).tobytes()
