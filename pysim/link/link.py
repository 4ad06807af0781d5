"""The link layer, bit for bit as in firmware_c/link.c."""

import binascii
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from pysim.codes.code import Code
from pysim.codes.codec import decode, encode_slots
from pysim.link.tracker import COUNT, FULL_LEVEL, SWINGS, Tracker, Tuning, limit
from pysim.support.bits import Ints, from_bits, pattern
from pysim.support.errors import InputError

# The hunted part has the lowest sidelobes found in a random search, over quick and slow channels.
PREAMBLE = tuple(map(int, "1001001011000101110110000101100100110100"))
HUNTED_SLOTS = 24
HUNTED_PATTERN = int(from_bits(PREAMBLE[HUNTED_SLOTS - 4 : HUNTED_SLOTS], 4)[0])
SHAPE_BINS = 32
MAX_PAYLOAD = 255
_MOST_MISSES = 3
_MOST_BIN = 40
_FIRST_RANGE = 1 << 16
SIZE_FLOOR = 384
"""Added to the size of the bins, so that a single burst cannot pass for the preamble."""
_REST_SLOTS = 4


@dataclass(frozen=True)
class Link:
    """A link's settings, fitted to a channel."""

    samples: int
    slot_us: int
    tuning: Tuning
    shape: tuple[int, ...]
    """The hunted part of the preamble as the receiver sees it, newest bin first."""
    least_match: int


def _whiteners() -> Iterator[int]:
    value = 0
    while True:
        value = (value * 109 + 91) % 256
        yield value


def frame_slots(code: Code, payload: bytes) -> Ints:
    """The slots of one frame: the preamble; the length, payload and CRC, coded; and a rest."""
    if len(payload) > MAX_PAYLOAD:
        raise InputError(
            f"A frame holds {MAX_PAYLOAD} bytes, not {len(payload)}. Split the payload."
        )
    body = bytes([len(payload)]) + payload
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2)
    whitened = bytes(byte ^ mask for byte, mask in zip(body, _whiteners(), strict=False))
    return np.concatenate([PREAMBLE, encode_slots(code, whitened), [0] * _REST_SLOTS])


def prime(tracker: Tracker, sample: int) -> None:
    """Start from the first sample's level, knowing nothing of the swing."""
    tracker.base, tracker.range = sample * COUNT, _FIRST_RANGE


def hunting_bin(tracker: Tracker) -> int:
    """The newest bin as the hunt keeps it. With no slots to go by, the levels just follow it."""
    newest = tracker.window[0]
    tracker.move_levels(newest >> 2, 8 * limit(abs(newest) - FULL_LEVEL // SWINGS, 4095))
    return limit(newest >> 5, _MOST_BIN)


class LinkReceiver:
    """Each stage is a generator that yields once a bin."""

    def __init__(self, code: Code, link: Link, capacity: int = MAX_PAYLOAD) -> None:
        self._code, self._link, self._capacity = code, link, capacity
        self.tracker = Tracker(link.tuning, link.tuning.bin_ticks)
        self._stages = self._frames()
        next(self._stages)

    def push(self, sample: int) -> bytes | None:
        """The payload of a frame that has just passed its CRC."""
        if self.tracker.range == 0:
            prime(self.tracker, sample)
        return next(self._stages) if self.tracker.take(sample) else None

    def _frames(self) -> Generator[bytes | None, None, None]:
        payload = None
        while True:
            self.tracker.drift = 0
            yield from self._hunt(payload)
            self.tracker.pattern = HUNTED_PATTERN
            payload = (yield from self._body()) if (yield from self._settle()) else None

    def _hunt(self, payload: bytes | None) -> Generator[bytes | None, None, None]:
        bins, best = [0] * SHAPE_BINS, 0
        while True:
            yield payload
            bins = [hunting_bin(self.tracker), *bins[:-1]]
            payload = None
            match = sum(a * b for a, b in zip(bins, self._link.shape, strict=True))
            if best and match < best:
                return
            if match > (SIZE_FLOOR + sum(map(abs, bins))) * self._link.least_match >> 4:
                best = match

    def _next_slot(self) -> Generator[None, None, int]:
        yield
        yield
        return self.tracker.decide()

    def _settle(self) -> Generator[None, None, bool]:
        misses = 0
        for known in PREAMBLE[HUNTED_SLOTS:]:
            misses += (yield from self._next_slot()) != known
            self.tracker.follow(known)
            if misses > _MOST_MISSES:
                return False
        return True

    def _body(self) -> Generator[None, None, bytes | None]:
        code, bits, body, whiteners = self._code, "", b"", _whiteners()
        while True:
            word = 0
            for place in reversed(range(code.n)):
                slot = (yield from self._next_slot()) & code.used_slots >> place
                self.tracker.follow(slot)
                word |= slot << place
            bits += pattern(decode(code, word)[0], code.k)
            while len(bits) >= 8:
                body += bytes([int(bits[:8], 2) ^ next(whiteners)])
                bits = bits[8:]
                if body[0] > self._capacity:
                    return None
                if len(body) == body[0] + 3:
                    return None if binascii.crc_hqx(body, 0xFFFF) else body[1:-2]
