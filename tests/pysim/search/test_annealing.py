import itertools
import random

import pytest

from pysim import load_channel
from pysim.receivers import find_kind
from pysim.search import annealing
from pysim.support.progress import no_progress


@pytest.mark.parametrize(("kind", "n"), [("feedback", 4), ("threshold", 3)])
def test_the_search_finds_the_best_of_all_codebooks(kind, n):
    scorer = find_kind(kind).scorer(load_channel("long_tail", memory=8), True, n, 2)
    rng = random.Random(0)
    # Relabelling by XOR changes no bit errors, so message 0 may keep the least codeword.
    every = (list(w) for w in itertools.permutations(range(1 << n), 4) if w[0] == min(w))
    best = min(map(scorer.log_ber, every))
    assert annealing.first_guess(scorer).log_ber > best + 0.1
    [surveyed] = annealing.survey([scorer], rng, 0.3, no_progress)
    assert annealing.polish(surveyed, rng, 0.3).log_ber == pytest.approx(best)
