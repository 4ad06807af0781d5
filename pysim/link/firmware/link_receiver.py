"""The link's receiver: bit for bit as in firmware_c/link_rx.c."""

import binascii
from dataclasses import dataclass

from pysim.channel.channel import MAX_READING
from pysim.codes.code import Code
from pysim.link.firmware.acquisition import SYNC_SLOTS, Acquisition, Search
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.frame import FRAMING_BYTES, MAX_PAYLOAD, PREAMBLE, scrambler
from pysim.link.firmware.settings import MAX_TAPS, Settings
from pysim.link.firmware.survivors import METRIC_UNIT, Survivors, branch_metric
from pysim.support.bits import from_bits, pattern

SYNC_PATTERN = int(from_bits(PREAMBLE[SYNC_SLOTS - MAX_TAPS : SYNC_SLOTS], MAX_TAPS)[0])
_SEARCHING, _IN_FRAME = 0, len(PREAMBLE)


@dataclass(frozen=True)
class Link:
    """A link's settings, fitted to a channel."""

    samples: int
    slot_us: int
    falling: bool
    demodulator: Settings
    preamble: Acquisition


class _Frame:
    """The frame that is being received."""

    def __init__(self, code: Code, known_slots: int) -> None:
        self._code, self._scrambler = code, scrambler()
        self.survivors = Survivors(code, known_slots)
        self._bits, self._bits_begun, self._in_guard = "", 0, False
        self.body = b""

    @property
    def is_complete(self) -> bool:
        return bool(self.body) and len(self.body) >= self.body[0] + FRAMING_BYTES

    def take_slot(self, demodulator: Demodulator) -> None:
        if self.survivors.position == 0:
            bytes_begun = self._bits_begun // 8
            self._in_guard = bool(self.body) and bytes_begun >= self.body[0] + FRAMING_BYTES
            self._bits_begun += self._code.k
        if (message := self.survivors.detect(demodulator, self._in_guard)) is not None:
            self._bits += pattern(message, self._code.k)
        while len(self._bits) >= 8 and not self.is_complete:
            self.body += bytes([int(self._bits[:8], 2) ^ next(self._scrambler)])
            self._bits = self._bits[8:]


class LinkReceiver:
    def __init__(self, code: Code, link: Link, capacity: int = MAX_PAYLOAD) -> None:
        self._code, self._link, self._capacity = code, link, capacity
        self.demodulator = Demodulator(link.demodulator)
        self._restart_search()

    def _restart_search(self) -> None:
        self._stage, self._search = _SEARCHING, Search(self._link.preamble)
        self._slots = self._preamble_metric = self.demodulator.drift = 0

    def push(self, sample: int) -> bytes | None:
        """The payload of a frame that has just passed its CRC."""
        demodulator = self.demodulator
        whitened = demodulator.take_sample(MAX_READING - sample if self._link.falling else sample)
        if whitened is None:
            return None
        if self._stage != _IN_FRAME and self._search.acquire(demodulator, whitened):
            self._stage, self._slots, self._preamble_metric = SYNC_SLOTS, SYNC_PATTERN, 0
            return None
        if self._stage == _SEARCHING or not demodulator.take_level(whitened):
            return None
        if self._stage != _IN_FRAME:
            self._take_training_slot()
            demodulator.track_timing(demodulator.track_levels(self._slots))
            return None

        frame = self._frame
        frame.take_slot(demodulator)
        demodulator.track_timing(demodulator.track_levels(frame.survivors.best))
        is_too_long = bool(frame.body) and frame.body[0] > self._capacity
        if frame.is_complete or is_too_long:
            self._restart_search()
        is_good = frame.is_complete and not is_too_long and not binascii.crc_hqx(frame.body, 0xFFFF)
        return frame.body[1:-2] if is_good else None

    def _take_training_slot(self) -> None:
        self._slots = (self._slots << 1 | PREAMBLE[self._stage]) & 0xFFFF
        self._stage += 1
        self._preamble_metric += branch_metric(self.demodulator, self._slots) // METRIC_UNIT
        if self._preamble_metric > self._link.preamble.max_preamble_metric:
            self._stage, self._search.peak_correlation = _SEARCHING, 0
        elif self._stage == _IN_FRAME:
            self._frame = _Frame(self._code, self._slots)
