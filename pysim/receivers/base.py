"""What a kind of receiver provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pysim.channel.channel import MAX_READING, Channel
from pysim.codes.code import Code
from pysim.support.arguments import one_row, real_numbers, refusal
from pysim.support.bits import Ints
from pysim.support.errors import InputError
from pysim.support.tomlfile import Keys, Table

Listener = Callable[[Ints], Ints]
"""Takes the readings of whole words, piece by piece, and returns the messages now decided."""


@dataclass(frozen=True)
class Receiver(ABC):
    """A receiver with every setting fixed."""

    kind: ClassVar[str]
    is_vectorised: ClassVar[bool] = False
    """Whether the reference receiver is fast enough for long simulations."""
    has_memory: ClassVar[bool] = True
    """Whether a wrong decision can lead to more."""
    settling_slots: ClassVar[int] = 0
    """How long its loops take from a cold start. A simulation counts no errors before then."""

    def delay(self, code: Code) -> int:
        """The words by which its messages lag. After a cold start, so many words give none."""
        return 0

    def listen(self, code: Code) -> Callable[[ArrayLike], Ints]:
        """The reference receiver, from a cold start. It takes whole words, piece by piece."""
        if not isinstance(code, Code):
            raise refusal("listen", code, "a Code, from load_code")
        listener = self.start(code)

        def receive(given: ArrayLike) -> Ints:
            readings = np.clip(real_numbers("readings", given).astype(float), 0, MAX_READING)
            if readings.shape[1:] != (code.n,):
                readings = one_row("readings", readings)
            if readings.size % code.n:
                raise InputError(f"readings: {readings.size} are no whole words of {code.n} slots.")
            return listener(readings.ravel().astype(np.int64))

        return receive

    @abstractmethod
    def start(self, code: Code) -> Listener:
        """`listen`, for readings that need no check."""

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
        for fault, found in self.faults(code).items():
            if found:
                raise InputError(f"{source}: receiver.{fault}.")

    def faults(self, code: Code) -> dict[str, object]:
        """Each complaint, and whether it is due."""
        return {}

    @abstractmethod
    def fit(self, code: Code, channel: Channel) -> Receiver:
        """The receiver, with what is open fitted to the channel."""
