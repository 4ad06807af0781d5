import itertools
import math

import numpy as np
import pytest

import pysim
from pysim.codes.trellis import STATE_COUNTS, Trellis
from pysim.search import trellis_annealing
from pysim.search.annealing import fitted_codes
from pysim.search.trellis_scorer import TrellisScorer
from pysim.search.union_bound import UnionBound

RLIM = pysim.load_channel("rlim", memory="all", arrivals="gaussian")


@pytest.mark.parametrize(("states", "k"), [*itertools.product(STATE_COUNTS, [1, 2, 4])])
def test_a_trellis_is_linear_visits_every_state_and_needs_two_rows_of_words(states, k):
    code = Trellis.of(states, k).code(k + 1, range(2 << k))
    after = code.successor_table
    assert (after == after[:, :1] ^ after[:1]).all()
    assert all(after[a ^ b, 0] == after[a, 0] ^ after[b, 0] for a, b in np.ndindex(states, states))
    assert code.state_shares == pytest.approx([1 / states] * states)
    assert code.words == code.words[:2] * (states // 2)


@pytest.mark.parametrize(("states", "k"), [(4, 2), (8, 1), (8, 2)])
def test_the_bound_equals_a_sum_over_pairs_of_the_encoders_own_paths(states, k):
    """That sum keeps both states and both last words, and has no quadrature."""
    trellis, rng = Trellis.of(states, k), np.random.default_rng(1)
    points, tails = rng.normal(0, 1.7, (2 << k, 8)), rng.uniform(0, 5, 2 << k)
    points[:, 0] = heads = rng.uniform(0, 6, 2 << k)
    code = trellis.code(k + 1, range(2 << k))  # so a word is its own place in the table
    words, after = code.word_table.ravel(), code.successor_table.ravel()
    sent, wrong = np.indices((len(words),) * 2).reshape(2, -1)
    a, b = words[sent], words[wrong]
    follows = (after[sent, None] == sent >> k) & (after[wrong, None] == wrong >> k)
    own = ((points[a] - points[b]) ** 2).sum(axis=1)
    tail, head = (tails[a] - tails[b])[:, None], heads[a] - heads[b]
    step = follows * np.exp(-(own + 2 * tail * head + tail**2) / 8) / 2**k
    bit_errors = np.array([(int(x) % 2**k).bit_count() for x in a ^ b]) / k
    paths = (sent == wrong) / len(words)
    for counted in [1] * 6 + [bit_errors] + [1] * 6:
        paths = paths @ step * counted
    expected = paths @ np.exp(-(tail[:, 0] ** 2) / 8)

    parts = (part[None].astype(np.float32) for part in (points, heads, tails))
    assert UnionBound(trellis)(*parts)[0] == pytest.approx(expected, rel=0.1, abs=0)


def test_the_search_finds_the_best_of_all_small_tables():
    scorer = TrellisScorer(RLIM, True, n=3, k=1, states=4)
    best = scorer.log_bers(np.array([*itertools.permutations(range(8), 4)])).min()
    assert trellis_annealing.first_guess(scorer).log_ber > best + 0.1
    found = trellis_annealing.anneal(scorer, 60, np.random.default_rng(0))
    assert found.log_ber == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"taps": [0, 0.01, 0.3, 0.1], "noise_std": 20},
        {"taps": [0.3], "arrivals": "mean"},
        {"taps": [0.3, 0.1], "noise_std": 30, "slow_noise_share": 0.9, "slow_noise_slots": 5},
        {"channel": "long_tail", "molecules": 100_000, "memory": "all"},
    ],
)
def test_the_search_improves_on_its_start_on_odd_channels(keys):
    scorer = TrellisScorer(pysim.load_channel(**keys), False, n=6, k=2, states=8)
    found = trellis_annealing.anneal(scorer, 20, np.random.default_rng(0))
    assert -math.inf < found.log_ber < trellis_annealing.first_guess(scorer).log_ber
    assert len(set(found.words)) == 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "fair"),
    [
        (pysim.load_channel(RLIM, molecules=140), True),
        (pysim.load_channel("long_tail", molecules=480), True),
        (pysim.load_channel(taps=[0, 0.01, 0.3, 0.1], molecules=130, noise_std=10), False),
    ],
)
def test_the_estimate_is_near_the_simulated_rate(channel, fair):
    scorer = TrellisScorer(channel, fair, n=8, k=4, states=8)
    found = trellis_annealing.anneal(scorer, 300, np.random.default_rng(0))
    [row] = pysim.error_rates(next(fitted_codes(scorer, found.words)), channel, fair=fair)
    assert 1 / 3 < row["ber"] / math.exp(found.log_ber) < 3
