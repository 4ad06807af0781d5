"""The one immutable model of a code."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pysim.support.bits import Floats, Ints, ones, to_bits

MAX_TABLE_N = 16
MAX_N = 63
MAX_K = 16

Pairs = tuple[tuple[str, Any], ...]


class Decoder(ABC):
    """A code's rule from received words to messages."""

    @abstractmethod
    def decode(self, words: Ints) -> Ints: ...

    @property
    def never_silent_from(self) -> int | None:
        """The first slot that may hold a 1, if the receiver must find a 1 in every word."""
        return None


@dataclass(frozen=True)
class Code:
    """A map from k-bit messages to n-slot words, with its decoder. Made by `load_code`."""

    name: str
    n: int
    k: int
    words: tuple[tuple[int, ...], ...] = field(repr=False)
    """The codeword for each state, then each message. State 0 is the initial one."""
    decoder: Decoder = field(repr=False)
    states: tuple[str, ...] = ()
    """The states' names; empty for an encoder without state."""
    successors: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    """The next state, indexed like `words`; empty for an encoder without state."""
    description: str = ""
    family: Pairs = ()
    """The spec's keys that stand in for the tables, if any do."""
    receiver: Pairs = ()
    """The keys of the spec's [receiver] table."""
    origin: str = field(default="", compare=False)
    """The built-in name, or the spec's file name without its folder."""
    designed_for: Pairs = ()
    """The keys of the spec's [channel] table."""

    @cached_property
    def word_table(self) -> Ints:
        return _frozen(np.array(self.words, np.int64))

    @cached_property
    def successor_table(self) -> Ints:
        rows = self.successors or np.zeros_like(self.word_table)
        return _frozen(np.array(rows, np.int64))

    @cached_property
    def codebook(self) -> tuple[tuple[int, int], ...]:
        """Each distinct (message, codeword), in order."""
        return tuple(sorted({pair for row in self.words for pair in enumerate(row)}))

    @cached_property
    def used_slots(self) -> int:
        """A word with a 1 in each slot that any codeword has one in."""
        return int(np.bitwise_or.reduce(self.word_table.ravel()))

    @cached_property
    def decode_table(self) -> Ints:
        """The message for each of the 2^n words."""
        return _frozen(self.decoder.decode(np.arange(1 << self.n)))

    @cached_property
    def state_shares(self) -> Floats:
        """How often the encoder is in each state in the long run, with equally likely messages."""
        count = len(self.words)
        moves = np.array([np.bincount(row, minlength=count) for row in self.successor_table])
        # Staying put half the time has the same long run, and settles even if states alternate.
        step = (moves / 2**self.k + np.eye(count)) / 2
        for _ in range(48 if count > 1 else 0):
            step = step @ step
            step /= step.sum(axis=1, keepdims=True)
        shares: Floats = step[0]
        return shares

    @cached_property
    def slot_density(self) -> Floats:
        """The long-run chance of a 1 in each slot of a word."""
        density: Floats = self.state_shares @ to_bits(self.word_table, self.n).mean(axis=1)
        return density

    @property
    def time_per_bit(self) -> float:
        """The paper's time complexity: codebook entries scanned for each message bit, at worst."""
        return self.word_table.size / self.k

    @property
    def space_per_bit(self) -> float:
        """The paper's space complexity: coded bits held for each message bit."""
        return self.n / self.k

    @property
    def ones_per_bit(self) -> float:
        """Mean releases for each message bit."""
        return float(self.state_shares @ ones(self.word_table).mean(axis=1)) / self.k


def _frozen(array: Ints) -> Ints:
    array.flags.writeable = False
    return array
