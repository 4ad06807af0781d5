"""The link's receiver: bit for bit as in firmware_c/link_rx.c."""

import binascii
from dataclasses import dataclass

from pysim.channel.channel import MAX_READING
from pysim.codes.code import Code
from pysim.link.firmware.acquisition import MATCHED_SLOTS, Search, Template
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.frame import FRAMING_BYTES, MAX_PAYLOAD, PREAMBLE, whiteners
from pysim.link.firmware.settings import MOST_TAPS, Settings
from pysim.link.firmware.survivors import COST_UNIT, Survivors, slot_cost
from pysim.support.bits import from_bits, pattern

MATCHED_PATTERN = int(from_bits(PREAMBLE[MATCHED_SLOTS - MOST_TAPS : MATCHED_SLOTS], MOST_TAPS)[0])
_SEARCHING, _IN_FRAME = 0, len(PREAMBLE)


@dataclass(frozen=True)
class Link:
    """A link's settings, fitted to a channel."""

    samples: int
    slot_us: int
    falling: bool
    demodulator: Settings
    preamble: Template


class _Frame:
    """A frame as it comes in."""

    def __init__(self, code: Code, known_slots: int) -> None:
        self._code, self._whiteners = code, whiteners()
        self.survivors = Survivors(code, known_slots)
        self._bits, self._bits_begun, self._is_rest = "", 0, False
        self.body = b""

    @property
    def is_whole(self) -> bool:
        return bool(self.body) and len(self.body) >= self.body[0] + FRAMING_BYTES

    def take_slot(self, demodulator: Demodulator) -> None:
        if self.survivors.place == 0:
            bytes_begun = self._bits_begun // 8
            self._is_rest = bool(self.body) and bytes_begun >= self.body[0] + FRAMING_BYTES
            self._bits_begun += self._code.k
        if (message := self.survivors.decide(demodulator, self._is_rest)) is not None:
            self._bits += pattern(message, self._code.k)
        while len(self._bits) >= 8 and not self.is_whole:
            self.body += bytes([int(self._bits[:8], 2) ^ next(self._whiteners)])
            self._bits = self._bits[8:]


class LinkReceiver:
    def __init__(self, code: Code, link: Link, capacity: int = MAX_PAYLOAD) -> None:
        self._code, self._link, self._capacity = code, link, capacity
        self.demodulator = Demodulator(link.demodulator)
        self._search_again()

    def _search_again(self) -> None:
        self._stage, self._search = _SEARCHING, Search(self._link.preamble)
        self._slots = self._misfit = self.demodulator.drift = 0

    def push(self, sample: int) -> bytes | None:
        """The payload of a frame that has just passed its CRC."""
        demodulator = self.demodulator
        whitened = demodulator.take_sample(MAX_READING - sample if self._link.falling else sample)
        if whitened is None:
            return None
        if self._stage != _IN_FRAME and self._search.acquire(demodulator, whitened):
            self._stage, self._slots, self._misfit = MATCHED_SLOTS, MATCHED_PATTERN, 0
            return None
        if self._stage == _SEARCHING or not demodulator.take_level(whitened):
            return None
        if self._stage != _IN_FRAME:
            self._settle()
            demodulator.follow_clock(demodulator.follow_levels(self._slots))
            return None

        frame = self._frame
        frame.take_slot(demodulator)
        demodulator.follow_clock(demodulator.follow_levels(frame.survivors.best))
        is_too_long = bool(frame.body) and frame.body[0] > self._capacity
        if frame.is_whole or is_too_long:
            self._search_again()
        is_good = frame.is_whole and not is_too_long and not binascii.crc_hqx(frame.body, 0xFFFF)
        return frame.body[1:-2] if is_good else None

    def _settle(self) -> None:
        self._slots = (self._slots << 1 | PREAMBLE[self._stage]) & 0xFFFF
        self._stage += 1
        self._misfit += slot_cost(self.demodulator, self._slots) // COST_UNIT
        if self._misfit > self._link.preamble.most_misfit:
            self._stage, self._search.likeness = _SEARCHING, 0
        elif self._stage == _IN_FRAME:
            self._frame = _Frame(self._code, self._slots)
