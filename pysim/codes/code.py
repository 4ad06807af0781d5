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
    """An immutable block code: k-bit messages to n-slot words, with its decoder.

    Make one with `load_code`. A word is an integer whose most significant bit is the first slot
    sent, and a 1 is a release of molecules.

    Attributes:
        name: The code's name, which is the prefix of its C files and symbols.
        n: The slots in a codeword.
        k: The bits in a message.
        words: The codewords, as words[state][message]. State 0 is the initial state, and the only
            one of an encoder without state.
        decoder: The rule from received words to messages, which `decode` applies.
        states: The names of the encoder's states; empty for an encoder without state.
        successors: The next state, indexed like `words`; empty for an encoder without state.
        description: The spec's free text.
        family: The (key, value) pairs that define a code of a family; empty for one of tables.
        receiver: The (key, value) pairs of the spec's [receiver] table.
        origin: The built-in name, or the spec's file name without its folder.
        designed_for: The (key, value) pairs of the spec's [channel] table.

    Example:
        >>> import molcodec
        >>> code = molcodec.load_code("isi_mitigating")
        >>> code.n, code.k, code.ones_per_bit
        (4, 2, 0.5)
        >>> [f"{word:04b}" for word in code.words[0]]
        ['0000', '0100', '1000', '1010']
    """

    name: str
    n: int
    k: int
    words: tuple[tuple[int, ...], ...] = field(repr=False)
    decoder: Decoder = field(repr=False)
    states: tuple[str, ...] = ()
    successors: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    description: str = ""
    family: Pairs = ()
    receiver: Pairs = ()
    origin: str = field(default="", compare=False)
    designed_for: Pairs = ()

    @cached_property
    def word_table(self) -> Ints:
        """`words` as a read-only array."""
        return _frozen(np.array(self.words, np.int64))

    @cached_property
    def successor_table(self) -> Ints:
        """`successors` as a read-only array; all 0s for an encoder without state."""
        rows = self.successors or np.zeros_like(self.word_table)
        return _frozen(np.array(rows, np.int64))

    @cached_property
    def codebook(self) -> tuple[tuple[int, int], ...]:
        """Each distinct (message, codeword), in order."""
        return tuple(sorted({pair for row in self.words for pair in enumerate(row)}))

    @cached_property
    def used_slots(self) -> int:
        """The OR of all the codewords."""
        return int(np.bitwise_or.reduce(self.word_table.ravel()))

    @cached_property
    def decode_table(self) -> Ints:
        """The message for each of the 2^n words."""
        return _frozen(self.decoder.decode(np.arange(1 << self.n)))

    @cached_property
    def state_shares(self) -> Floats:
        """The stationary distribution of the encoder's state, with equally likely messages."""
        count = len(self.words)
        moves = np.array([np.bincount(row, minlength=count) for row in self.successor_table])
        # The lazy chain has the same stationary distribution, and converges even if periodic.
        step = (moves / 2**self.k + np.eye(count)) / 2
        for _ in range(48 if count > 1 else 0):
            step = step @ step
            step /= step.sum(axis=1, keepdims=True)
        shares: Floats = step[0]
        return shares

    @cached_property
    def slot_density(self) -> Floats:
        """The long-run probability of a 1 in each slot of a word."""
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
