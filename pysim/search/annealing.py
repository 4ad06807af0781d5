"""Simulated annealing over codewords and their labels, for every n and k worth trying."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from pysim.channel.channel import Channel
from pysim.codes.code import MAX_TABLE_N
from pysim.search import SCORERS
from pysim.search.base import Scorer
from pysim.support.progress import Progress

_FIRST_STEPS = 120  # for each codeword
_LONGER_RUNS = 6
_HOT, _COLD = 0.3, 0.003  # in steps of the BER's logarithm


@dataclass(frozen=True)
class Found:
    scorer: Scorer
    words: list[int]
    """The codeword for each message."""
    log_ber: float


def _neighbour(words: list[int], n: int, rng: random.Random) -> list[int]:
    moved, at = list(words), rng.randrange(len(words))
    word, move = words[at], rng.randrange(5)
    if move == 0:
        word = rng.choice(words)
    elif move == 1:
        word ^= 1 << rng.randrange(n)
    elif move == 2:  # a 1 goes to another slot
        word ^= rng.choice([1 << i for i in range(n) if word >> i & 1] or [0])
        word |= 1 << rng.randrange(n)
    elif move == 3:
        word = rng.choice([word >> 1, word << 1 & (1 << n) - 1])
    else:
        word = rng.choice(words) ^ 1 << rng.randrange(n)
    if word in words:  # the two messages swap labels
        moved[words.index(word)] = words[at]
    moved[at] = word
    return moved


def anneal(scorer: Scorer, start: list[int], steps: int, rng: random.Random) -> Found:
    best = current = Found(scorer, start, scorer.log_ber(start))
    seen: dict[tuple[int, ...], float] = {}
    for step in range(steps):
        heat = _HOT * (_COLD / _HOT) ** (step / steps) * max(-current.log_ber / 8, 0.2)
        words = _neighbour(current.words, scorer.n, rng)
        if (key := tuple(words)) not in seen:
            seen[key] = scorer.log_ber(words)
        if seen[key] - current.log_ber < heat * -math.log(1 - rng.random()):
            current = Found(scorer, words, seen[key])
            best = min(best, current, key=lambda found: found.log_ber)
    return best


def first_guess(scorer: Scorer) -> Found:
    """The lightest words, earliest 1s first."""
    words = sorted(range(1 << scorer.n), key=lambda word: (word.bit_count(), -word))[
        : 1 << scorer.k
    ]
    return Found(scorer, words, scorer.log_ber(words))


def shapes(
    channel: Channel, fair: bool, kinds: Sequence[str], min_rate: float, flash: int, ram: int
) -> list[Scorer]:
    return [
        SCORERS[kind](channel, fair, n, k)
        for kind in kinds
        for n in range(1, MAX_TABLE_N + 1)
        for k in range(1, n + 1)
        # The slack lets 0.3333 and 0.334 both mean a third.
        if k / n >= min_rate - 1e-3 and (n == 1 or SCORERS[kind].could_fit(n, k, flash, ram))
    ]


def survey(
    scorers: Sequence[Scorer], rng: random.Random, effort: float, progress: Progress
) -> list[Found]:
    """A short run for each shape; best first."""
    found = []
    for index, scorer in enumerate(scorers):
        progress(index / len(scorers), f"searching ({scorer.n},{scorer.k}) codes")
        steps = int(effort * (_FIRST_STEPS << scorer.k))
        found.append(anneal(scorer, first_guess(scorer).words, steps, rng))
    return sorted(found, key=lambda each: each.log_ber)


def polish(found: Found, rng: random.Random, effort: float) -> Found:
    """Longer runs, each from the best so far."""
    for _ in range(_LONGER_RUNS):
        steps = int(2 * effort * (_FIRST_STEPS << found.scorer.k))
        found = anneal(found.scorer, found.words, steps, rng)
    return found
