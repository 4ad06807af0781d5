"""The codes worth simulating in a design: the search's best few that fit the budget."""

import random
from itertools import islice
from typing import NamedTuple

from codegen.costs.budget import Budget
from pysim.codes.code import Code
from pysim.search import annealing
from pysim.search.annealing import Candidate
from pysim.support.progress import Progress

_SHORTLIST, _FINALISTS = 8, 5


class Built(NamedTuple):
    candidate: Candidate
    """With the estimate for the receiver that fits, which may cancel less of the tail."""
    code: Code


def build(candidate: Candidate, budget: Budget) -> Built | None:
    """The largest receiver for these codewords that fits."""
    largest_first = annealing.fitted_codes(candidate.scorer, candidate.words)
    code = next(filter(budget.fits, largest_first), None)
    if not code:
        return None
    scorer = candidate.scorer.as_built(code)
    return Built(Candidate(scorer, candidate.words, scorer.log_ber(candidate.words)), code)


def estimate_of(built: Built) -> float:
    return built.candidate.log_ber


def find_finalists(
    surveyed: list[Candidate], budget: Budget, rng: random.Random, effort: float, progress: Progress
) -> list[Code]:
    """Lowest estimate first. Uncoded bits are among them, with each receiver that fits."""

    def fitting(candidates: list[Candidate]) -> list[Built]:
        return list(islice(filter(None, (build(each, budget) for each in candidates)), _SHORTLIST))

    progress(0, "compiling the best codes")
    coded = sorted(fitting([each for each in surveyed if each.scorer.n > 1]), key=estimate_of)
    finalists = fitting([each for each in surveyed if each.scorer.n == 1])
    for index, built in enumerate(coded[:_FINALISTS]):
        progress(index / _FINALISTS, f"refining ({built.code.n},{built.code.k}) codes")
        polished = build(annealing.polish(built.candidate, rng, effort), budget)
        finalists.append(min(built, polished or built, key=estimate_of))
    return [built.code for built in sorted(finalists, key=estimate_of)]
