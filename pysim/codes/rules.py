"""The decoder of a code given by tables: its rules first, then the nearest codeword."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pysim.codes.code import Decoder
from pysim.support.bits import Ints, ones


class Rule(NamedTuple):
    """Words that match `pattern`, in which x is either bit, decode to `message`."""

    pattern: str
    message: int

    def words(self) -> list[int]:
        """
        >>> Rule("1x0x", 0).words()
        [8, 9, 12, 13]
        """
        found = [int(self.pattern.replace("x", "0"), 2)]
        for place, bit in enumerate(reversed(self.pattern)):
            if bit == "x":
                found += [word | 1 << place for word in found]
        return found


@dataclass(frozen=True)
class RuleDecoder(Decoder):
    n: int
    codebook: tuple[tuple[int, int], ...]
    """Each (message, codeword), lowest message first."""
    rules: tuple[Rule, ...] = ()

    def stated(self) -> Ints:
        """For each word, the message that a codeword or a rule gives it, or -1 if none does."""
        messages = np.full(1 << self.n, -1, np.int64)
        for message, codeword in self.codebook:
            messages[codeword] = message
        for rule in self.rules:
            messages[rule.words()] = rule.message
        return messages

    def decode(self, words: Ints) -> Ints:
        messages = self.stated()[words]
        is_open = messages < 0
        messages[is_open] = self._nearest(words[is_open].astype(np.uint16))
        return messages

    def _nearest(self, words: Ints) -> Ints:
        messages = np.zeros(len(words), np.int64)
        least = np.full(len(words), self.n + 1, np.uint8)
        for message, codeword in self.codebook:
            distance = ones(words ^ codeword)
            closer = distance < least  # strictly, so that a tie stays with the lower message
            messages[closer] = message
            np.minimum(least, distance, out=least)
        return messages
