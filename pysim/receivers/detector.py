"""A user's own detector, as a receiver that can be simulated."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers.base import Listener, Receiver
from pysim.support.arguments import function, one_row, whole_numbers
from pysim.support.bits import Ints
from pysim.support.errors import InputError
from pysim.support.tomlfile import Table

Detector = Callable[[Code, Channel], Callable[[Ints], ArrayLike]]
"""Returns a function from the readings of whole words, block by block, to their messages.

It may hold words back, and return their messages with a later block.
"""
MAX_LAG = 1024
"""The most words that a detector may hold back."""


def detector_name(detector: Callable[..., object]) -> str:
    """For rows, legends and messages. Several detectors may share one.

    >>> detector_name(partial(round, ndigits=2))
    'round(ndigits=2)'
    """
    if isinstance(detector, partial):
        given = [
            *map(_text, detector.args),
            *(f"{k}={_text(v)}" for k, v in detector.keywords.items()),
        ]
        return f"{detector_name(detector.func)}({', '.join(given)})"
    name: str = getattr(detector, "__name__", type(detector).__name__)
    if name == "<lambda>":
        code = detector.__code__
        return f"lambda {zlib.crc32(_text((code.co_code, code.co_consts)).encode()) % 10_000}"
    return name


def _text(value: object) -> str:
    """Without addresses, which change from run to run."""
    return re.sub(r" at 0x\w+", "", repr(value))


@dataclass(frozen=True)
class OwnReceiver(Receiver):
    kind = "own"
    is_vectorised = True
    detector: Detector
    channel: Channel

    def start(self, code: Code) -> Listener:
        name = f"receiver: the result of {detector_name(self.detector)}"
        detect = function(name, self.detector(code, self.channel))
        held = 0

        def receive(readings: Ints) -> Ints:
            nonlocal held
            found = whole_numbers(name, detect(readings.astype(np.int64)), most=(1 << code.k) - 1)
            messages: Ints = one_row(name, found).astype(np.int64)
            words = held + len(readings) // code.n
            held = words - len(messages)
            if not 0 <= held <= MAX_LAG:
                raise InputError(
                    f"{name}: {len(messages)} messages for {words} words. "
                    f"Return one for every {code.n} readings, at most {MAX_LAG} words late."
                )
            return messages

        return receive

    def near_ties(self, code: Code, words: int, rng: np.random.Generator) -> Ints:
        raise InputError("receiver: a detector in Python has no C to check. Name a built-in kind.")

    def table(self) -> Table:
        return {}
