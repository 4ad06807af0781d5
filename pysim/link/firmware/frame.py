"""A frame's wire format."""

import binascii
from collections.abc import Iterator

import numpy as np

from pysim.codes.code import Code
from pysim.codes.codec import encode_slots
from pysim.support.bits import Ints
from pysim.support.errors import InputError

# Its start has the lowest sidelobes found in a random search, over quick and slow channels.
PREAMBLE = tuple(map(int, "1001001011000101110110000101100100110100"))
MAX_PAYLOAD = 255
FRAMING_BYTES = 3
"""The length and the CRC."""
_GUARD_SLOTS = 4
LOOKAHEAD = _GUARD_SLOTS - 1
"""The slots after a frame's last word that its detector may wait for."""


def scrambler() -> Iterator[int]:
    """The bytes that a frame is XORed with, so that any payload has transitions."""
    value = 0
    while True:
        value = (value * 109 + 91) % 256
        yield value


def frame_slots(code: Code, payload: bytes) -> Ints:
    """The slots of one frame: the preamble; the length, payload and CRC, coded; and a guard."""
    if len(payload) > MAX_PAYLOAD:
        raise InputError(
            f"A frame holds {MAX_PAYLOAD} bytes, not {len(payload)}. Split the payload."
        )
    body = bytes([len(payload)]) + payload
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2)
    scrambled = bytes(byte ^ mask for byte, mask in zip(body, scrambler(), strict=False))
    return np.concatenate([PREAMBLE, encode_slots(code, scrambled), [0] * _GUARD_SLOTS])
