"""What a kind of receiver provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.support.bits import Ints
from pysim.support.tomlfile import Keys, Table

Listener = Callable[[Ints], Ints]
"""Takes the readings of whole words, piece by piece, and returns their messages."""


@dataclass(frozen=True)
class Receiver(ABC):
    """A receiver with every setting fixed."""

    kind: ClassVar[str]
    is_vectorised: ClassVar[bool] = False
    """Whether the reference receiver is fast enough for long simulations."""

    @abstractmethod
    def listen(self, code: Code) -> Listener:
        """The reference receiver, from a cold start."""

    @abstractmethod
    def close_calls(self, code: Code, words: int, rng: np.random.Generator) -> Ints:
        """Readings, from a cold start, on which a slightly wrong receiver would show itself."""

    def table(self) -> Table:
        """The [receiver] table that fixes these settings."""
        return {"kind": self.kind, **asdict(self)}


class ReceiverKeys(Keys):
    """A spec's [receiver] table, which may leave settings open."""

    kind: str

    def check(self, code: Code, source: str) -> None:
        """Raises InputError if the settings do not suit the code."""

    @abstractmethod
    def fit(self, code: Code, channel: Channel) -> Receiver:
        """The receiver, with what is open fitted to the channel."""
