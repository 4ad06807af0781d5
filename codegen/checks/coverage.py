"""What a check reports: what it covered, or where the results first differ."""

from typing import NamedTuple

import numpy as np

from pysim.support.bits import Ints


class Coverage(NamedTuple):
    """A check that passed: what it covered, in how many cases, and whether those were all."""

    what: str
    cases: int
    exhaustive: bool = False


def first_difference(expected: Ints, actual: Ints) -> int | None:
    wrong = np.flatnonzero((expected != actual).any(axis=tuple(range(1, expected.ndim))))
    return int(wrong[0]) if len(wrong) else None
