"""The lowest of several error rates, by simulating only those that might still be it."""

from collections.abc import Sequence
from typing import NamedTuple

from pysim.rates.counts import Counts
from pysim.rates.points import Point, with_counts
from pysim.rates.results.result_file import Row
from pysim.support.progress import Progress

_SETTLED_WIDTH = 0.1  # an interval's relative width, below which more bits are not worth it


class Race(NamedTuple):
    ranking: list[int]
    """The points that were never ruled out, lowest rate first. Ties stay in the order given."""
    rows: list[Row]


def interval_of(row: Row) -> tuple[float, float]:
    return (row["ber"], row["ber"]) if row["method"] == "exact" else (row["ci_low"], row["ci_high"])


def _is_settled(row: Row) -> bool:
    low, high = interval_of(row)
    return bool(row["complete"] or high - low <= _SETTLED_WIDTH * row["ber"])


def race(points: Sequence[Point], total_bits: float, progress: Progress) -> Race:
    """Give a batch to whichever has had the fewest bits, until one is left or the bits run out.

    A point is ruled out when its 95% interval lies wholly above that of another.
    """
    rows, simulations = map(list, zip(*(point.prepare() for point in points), strict=True))
    counts = [Counts()] * len(points)

    def advance(index: int) -> None:
        counts[index] += simulations[index].run_batch(counts[index].batches)
        rows[index] = with_counts(rows[index], simulations[index], counts[index])

    running = list(range(len(points)))
    for index in running:
        if simulations[index]:
            advance(index)
    while True:
        best_high = min(interval_of(rows[index])[1] for index in running)
        running = [index for index in running if interval_of(rows[index])[0] <= best_high]
        unsettled = [index for index in running if not _is_settled(rows[index])]
        spent = sum(each.bits for each in counts)
        if len(running) == 1 or not unsettled or spent >= total_bits:
            return Race(sorted(running, key=lambda index: rows[index]["ber"]), rows)
        progress(spent / total_bits, f"simulating {len(running)} finalists")
        advance(min(unsettled, key=lambda index: counts[index].bits))
