"""What a link's receiver made of a signal."""

from typing import NamedTuple

from pysim.support.bits import Floats, Ints
from pysim.support.errors import counted

FRAME, UNFINISHED = "frame", "unfinished"
_EXPLANATIONS = {
    "bad_crc": "bad CRC: a frame arrived with wrong bits",
    "too_long": "too long: a frame arrived intact, but there was no room for it",
    "signal_lost": "signal lost: it stopped, or no longer fitted the channel, during a frame",
    "interrupted": "interrupted: a new preamble came during a frame",
    UNFINISHED: "unfinished: the signal ended during a frame",
}


class Event(NamedTuple):
    """The end of a frame, good or bad.

    Attributes:
        time: When it ended: in the recording's unit, or in s from the first line of a port.
        kind: "frame", "bad_crc", "too_long", "signal_lost", "interrupted" or "unfinished".
        length: Its length byte, which may be wrong if it failed. None if it is not known.
        payload: Its bytes, or None if it failed.
        quality: The percentage of the signal's power that the decided slots explained.
    """

    time: float
    kind: str
    length: int | None
    payload: bytes | None
    quality: int

    @property
    def text(self) -> str | None:
        """The payload as UTF-8, with an escape for each byte that is not."""
        return None if self.payload is None else self.payload.decode(errors="backslashreplace")

    def row(self) -> dict[str, object]:
        """The fields that `--json` prints."""
        return {
            "time": self.time,
            "event": self.kind,
            "bytes": self.length,
            "text": self.text,
            "hex": None if self.payload is None else self.payload.hex(),
            "quality": self.quality,
        }

    def __str__(self) -> str:
        r"""
        >>> print(Event(0, FRAME, 3, b"a\x1b\xff", 91))
        frame (3 bytes, quality 91%): a\x1b\xff
        """
        size = "" if self.length is None else f"{counted(self.length, 'byte')}, "
        facts = f"({size}quality {self.quality}%)"
        if self.text is None:
            return f"{_EXPLANATIONS[self.kind]} {facts}"
        # A control character from the channel must not steer the terminal.
        escaped = (c if c.isprintable() else c.encode("unicode_escape").decode() for c in self.text)
        return f"frame {facts}: {''.join(escaped)}"


class History(NamedTuple):
    """The receiver's state at about every half slot."""

    times: Floats
    correlation: Floats
    """With the start of the preamble, over the threshold at which the receiver locks on."""
    is_receiving: Ints
    quality: Ints
