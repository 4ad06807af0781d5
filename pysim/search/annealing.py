"""Simulated annealing over codewords and their labels, for every n and k worth trying."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pysim.channel.channel import Channel
from pysim.codes.code import MAX_TABLE_N, Code
from pysim.receivers import find_kind
from pysim.receivers.scorer import Scorer
from pysim.spec import with_fitted_receiver
from pysim.support.progress import Progress

_SURVEY_STEPS, _POLISH_STEPS = 120, 240  # in a run, for each codeword
_POLISH_RUNS = 6
# The first and last temperatures, in units of ln BER, for a BER of e^−8. A move changes ln BER in
# proportion to its size, so the temperature is scaled by that, though never to nothing.
_HOT, _COLD = 0.3, 0.003
_USUAL_LOG_BER, _LEAST_SCALE = -8, 0.2
_RATE_SLACK = 1e-3  # lets 0.3333 and 0.334 both mean a third
_MOVES = ("swap labels", "flip a slot", "move a 1", "shift", "copy and flip")


@dataclass(frozen=True)
class Candidate:
    scorer: Scorer
    words: list[int]
    """The codeword for each message."""
    log_ber: float


def fitted_codes(scorer: Scorer, words: list[int]) -> Iterator[Code]:
    """Whole codes for the codewords, their receivers fixed; each smaller than the last."""
    for code in scorer.open_codes(words):
        yield with_fitted_receiver(code, scorer.channel_for(code))


def _neighbour(words: list[int], n: int, rng: random.Random) -> list[int]:
    """The codebook with one message's codeword changed by a random move."""
    message = rng.randrange(len(words))
    word, move = words[message], rng.choice(_MOVES)
    if move == "swap labels":
        word = rng.choice(words)
    elif move == "flip a slot":
        word ^= 1 << rng.randrange(n)
    elif move == "move a 1":
        word ^= rng.choice([1 << i for i in range(n) if word >> i & 1] or [0])
        word |= 1 << rng.randrange(n)
    elif move == "shift":
        word = rng.choice([word >> 1, (word << 1) % (1 << n)])
    else:
        word = rng.choice(words) ^ (1 << rng.randrange(n))
    changed = list(words)
    if word in words:  # its owner takes this message's codeword in exchange
        changed[words.index(word)] = words[message]
    changed[message] = word
    return changed


def anneal(scorer: Scorer, start: list[int], steps: int, rng: random.Random) -> Candidate:
    """The best codebook met on a Metropolis walk, whose temperature T falls geometrically.

    A move that raises ln BER by Δ is taken with the chance exp(−Δ/T).

    >>> from molcodec import load_channel
    >>> scorer = find_kind("feedback").scorer(load_channel(), False, n=2, k=1)
    >>> sorted(anneal(scorer, [0b00, 0b01], 50, random.Random(0)).words) == [0b00, 0b11]
    True
    """
    best = current = Candidate(scorer, start, scorer.log_ber(start))
    scored: dict[tuple[int, ...], float] = {}
    for step in range(steps):
        scale = max(current.log_ber / _USUAL_LOG_BER, _LEAST_SCALE)
        temperature = _HOT * (_COLD / _HOT) ** (step / steps) * scale
        words = _neighbour(current.words, scorer.n, rng)
        if (key := tuple(words)) not in scored:
            scored[key] = scorer.log_ber(words)
        allowed_rise = temperature * -math.log(1 - rng.random())
        if scored[key] - current.log_ber < allowed_rise:
            current = Candidate(scorer, words, scored[key])
            if current.log_ber < best.log_ber:
                best = current
    return best


def lightest_words(n: int, count: int) -> list[int]:
    """Earliest 1s first."""
    return sorted(range(1 << n), key=lambda word: (word.bit_count(), -word))[:count]


def first_guess(scorer: Scorer) -> Candidate:
    words = lightest_words(scorer.n, 1 << scorer.k)
    return Candidate(scorer, words, scorer.log_ber(words))


def is_fast_enough(k: int, n: int, min_rate: float) -> bool:
    return k / n >= min_rate - _RATE_SLACK


def shapes(
    channel: Channel, fair: bool, kinds: Sequence[str], min_rate: float, flash: int, ram: int
) -> list[Scorer]:
    """A scorer for each kind of receiver, n and k that the rate and the budgets allow."""
    return [
        scorer(channel, fair, n, k)
        for scorer in (find_kind(kind).scorer for kind in kinds)
        for n in range(1, MAX_TABLE_N + 1)
        for k in range(1, n + 1)
        if is_fast_enough(k, n, min_rate) and (n == 1 or scorer.could_fit(n, k, flash, ram))
    ]


def survey(
    scorers: Sequence[Scorer], rng: random.Random, effort: float, progress: Progress
) -> list[Candidate]:
    """A short run for each shape; best first."""
    found = []
    for index, scorer in enumerate(scorers):
        progress(index / len(scorers), f"searching ({scorer.n},{scorer.k}) codes")
        steps = int(effort * (_SURVEY_STEPS << scorer.k))
        found.append(anneal(scorer, first_guess(scorer).words, steps, rng))
    return sorted(found, key=lambda each: each.log_ber)


def polish(found: Candidate, rng: random.Random, effort: float) -> Candidate:
    """Longer runs, each from the best so far."""
    for _ in range(_POLISH_RUNS):
        steps = int(effort * (_POLISH_STEPS << found.scorer.k))
        found = anneal(found.scorer, found.words, steps, rng)
    return found
