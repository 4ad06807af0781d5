"""Words with at least `gap` zeros between 1s, which two families are made of."""

from math import comb

import numpy as np

from pysim.codes.code import MAX_N
from pysim.support.bits import Ints
from pysim.support.errors import InputError


def count_spaced(slots: int, gap: int, most_ones: int = MAX_N) -> int:
    """How many such words fit in `slots` with at most `most_ones` 1s, the zero word included.

    >>> count_spaced(3, 1)
    5
    """
    if most_ones < 0:
        return 0
    return 1 + sum(comb(max(slots - (w - 1) * gap, 0), w) for w in range(1, most_ones + 1))


def spaced_words(slots: int, gap: int, most_ones: int = MAX_N) -> Ints:
    """Those words, in order of value."""
    layers = [np.zeros(1, np.int64)]
    while len(layers) <= most_ones and len(layers[-1]):
        lighter = layers[-1]
        room = [lighter < 1 << max(place - gap, 0) for place in range(slots)]
        layers.append(np.concatenate([lighter[fit] | 1 << place for place, fit in enumerate(room)]))
    return np.sort(np.concatenate(layers))


def fewest_slots(needed: int, gap: int) -> int:
    slots = 1
    while count_spaced(slots, gap) < needed:
        slots += 1
    return slots


def check_length(n: int, shortest: int, k: int) -> None:
    if n < shortest:
        limit = f", which is past the limit of {MAX_N}: lower k" if shortest > MAX_N else ""
        raise InputError(
            f"n: {n} slots cannot hold {1 << k} such codewords. "
            f"The shortest that works is n = {shortest}{limit}."
        )


def keep_spaced(words: Ints, n: int, gap: int) -> Ints:
    """From the left, keep each 1 and clear the next `gap` slots."""
    kept = words.astype(np.int64)
    for place in reversed(range(n)):
        shadow = (1 << place) - (1 << max(place - gap, 0))
        kept &= ~((kept >> place & 1) * shadow)
    return kept


def look_up(codebook: Ints, words: Ints) -> tuple[Ints, Ints]:
    """Each word's index in a sorted codebook, and the positions of the words not in it."""
    index = np.minimum(np.searchsorted(codebook, words), len(codebook) - 1)
    return index, np.flatnonzero(codebook[index] != words)
