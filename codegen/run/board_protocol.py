"""Requests to a board test over a serial line that may lose or damage bytes: stop-and-wait ARQ.

templates/board_test/board_test.c.j2 gives the format of the frames.
"""

import re
import struct
import time
import zlib

import numpy as np

from pysim.recordings.port import Port
from pysim.support.errors import InputError

IDENTIFY = 0
"""The entry that a board answers even after a reset."""

_FLAG, _ESCAPE, _FLIP = b"\x7e", b"\x7d", 0x20
_HEADER, _REPLY_HEADER = struct.Struct("<HBHBB"), struct.Struct("<BH")
_DONE, _DAMAGED, _WAS_RESET = 0xD0, 0xD1, 0xD2
_BITS_PER_BYTE = 10
# Before a request is repeated, beyond its time on the wire. It grows for a slow chip.
_REPLY_SECONDS, _MOST_REPLY_SECONDS = 0.5, 4.0
_BOOT_SECONDS = 6.0  # a bootloader waits for an upload for a second or two
_BUSY_SECONDS = 20.0  # for a slow chip to run one request's cases
_MOST_DAMAGED_TRIES = 30


class BoardResetError(Exception):
    """The board has restarted, and lost the state of the check that it was running."""


class LineError(InputError):
    """The board cannot be reached. It says nothing of whether its C is right."""


def _with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def _framed(data: bytes) -> bytes:
    stuffed = re.sub(rb"[\x7d\x7e]", lambda found: _ESCAPE + bytes([found[0][0] ^ _FLIP]), data)
    return _FLAG + stuffed + _FLAG


def _unframed(stuffed: bytes) -> bytes | None:
    """A frame's content, or None if it is damaged."""
    data = re.sub(rb"(?s)\x7d(.)", lambda found: bytes([found[1][0] ^ _FLIP]), stuffed)
    is_whole = len(data) >= _REPLY_HEADER.size + 4 and _with_crc(data[:-4]) == data
    return data[:-4] if is_whole else None


def _packed(io_buffer: bytes, stride: int) -> bytes:
    groups = np.frombuffer(io_buffer, np.uint8).reshape(-1, 8)
    predicted = np.frombuffer(bytes(stride) + io_buffer, np.uint8, groups.size).reshape(-1, 8)
    differs = groups != predicted
    with_masks = np.hstack([np.packbits(differs, axis=1), groups])
    return bytes(with_masks[np.insert(differs, 0, True, axis=1)])


def _unpacked(packed: bytes, stride: int) -> bytes:
    io_buffer, remaining = bytearray(stride), iter(packed)
    for mask in remaining:
        for bit in range(7, -1, -1):
            io_buffer.append(next(remaining, 0) if mask >> bit & 1 else io_buffer[-stride])
    return bytes(io_buffer[stride:])


class Connection:
    """Each request runs on the board exactly once, however often it must be sent."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.repeats = 0
        """How often a request was sent again because of damage, once the board had answered."""
        self._sequence = 0
        self._has_answered = False
        self._reply_seconds = _REPLY_SECONDS
        self._pending = b""  # since the last flag
        self._heard = b""  # since the request was first sent
        self._is_board_test = False

    def request(self, entry: int, io_buffer: bytes, count: int, stride: int = 1) -> bytes:
        """Run an entry, and return its I/O buffer. `stride` is the period of its bytes, if any."""
        self._sequence = (self._sequence + 1) % (1 << 16)
        header = _HEADER.pack(self._sequence, entry, count, len(io_buffer) // 8, stride)
        frame = _framed(_with_crc(_with_crc(header) + _packed(io_buffer, stride)))
        wire_seconds = (len(frame) + 2 * len(io_buffer)) * _BITS_PER_BYTE / self.port.baud
        patience = _BUSY_SECONDS if self._has_answered else _BOOT_SECONDS
        deadline, damaged_tries = time.monotonic() + patience + 4 * wire_seconds, 0
        self._heard, is_late = b"", False
        while time.monotonic() < deadline and damaged_tries < _MOST_DAMAGED_TRIES:
            heard_before = len(self._heard)
            self.port.write(frame)
            packed = self._await_reply(time.monotonic() + wire_seconds + self._reply_seconds)
            if packed is not None and len(result := _unpacked(packed, stride)) == len(io_buffer):
                if is_late:
                    self._settle()
                self._has_answered = True
                return result
            if self.port.unplugged:
                raise self.error("the board was unplugged. Plug it in, and run this again.")
            if len(self._heard) == heard_before:
                is_late = True
            elif self._has_answered:
                damaged_tries += 1
                self.repeats += 1
        raise self.error(self._diagnosis(frame))

    def error(self, cause: str) -> LineError:
        return LineError(f"--port {self.port.name}: {cause}")

    def _settle(self) -> None:
        """A busy board holds the start of a repeat. End that frame, and let it be answered."""
        if self._has_answered:
            self._reply_seconds = min(2 * self._reply_seconds, _MOST_REPLY_SECONDS)
        self.port.write(_FLAG)
        deadline = time.monotonic() + self._reply_seconds
        while self.port.read() and time.monotonic() < deadline:
            pass
        self._pending = b""

    def _await_reply(self, deadline: float) -> bytes | None:
        """After damage it waits for silence, so that a repeat never meets a board that talks."""
        is_damaged = False
        while time.monotonic() < deadline and not self.port.unplugged:
            arrived = self.port.read()
            if not arrived and (is_damaged or self._pending):
                self._pending = b""
                return None
            self._heard += arrived
            *frames, self._pending = (self._pending + arrived).split(_FLAG)
            for content in map(_unframed, filter(None, frames)):
                status, sequence = _REPLY_HEADER.unpack_from(content) if content else (None, None)
                self._is_board_test |= status in (_DONE, _DAMAGED, _WAS_RESET)
                if content and (status, sequence) == (_DONE, self._sequence):
                    return content[_REPLY_HEADER.size :]
                if (status, sequence) == (_WAS_RESET, self._sequence):
                    raise BoardResetError
                # A second reply to an earlier request is no damage: this one's may still come.
                is_damaged |= status != _DONE
        return None

    def _diagnosis(self, frame: bytes) -> str:
        heard, baud = self._heard, self.port.baud
        upload = "Upload the BoardTest sketch that `generate --board-test` writes"
        if not heard and self._has_answered:
            return (
                f"the board went silent for {_BUSY_SECONDS:g} s. Check its cable and power; if it "
                "always stops here, its C may hang, or have too little RAM for its stack."
            )
        if not heard:
            return f"the board is silent. {upload}, and check that its baud rate is {baud}."
        if self._is_board_test:
            return (
                "the line loses or damages too many bytes. Try another cable, or a lower rate in "
                "both the sketch and --baud."
            )
        if frame in heard:
            return f"it only echoes what it is sent. {upload}, and check that TX is not tied to RX."
        lines = re.findall(rb"[ -~]{2,}(?=\r?\n)", heard)
        if sum(len(line) + 2 for line in lines) > len(heard) / 2:
            return (
                f"the board runs another sketch: it prints {lines[-1][:40].decode()!r}. {upload}."
            )
        return (
            f"what the board sends is unreadable at {baud} baud. Give the rate in its sketch's "
            "Serial.begin as --baud; if that is the rate, check the cable and the sketch."
        )
