"""The few functions of probability and information that several folders use."""

import math

import numpy as np

from pysim.support.bits import Floats

INTERVAL_TAIL = 0.025
"""On each side of a 95% interval."""
_WORTH_SCIPY = 2000  # fewer values take less time than the quarter second that scipy takes to load


def upper_tail(z: Floats) -> Floats:
    """Q(z) = erfc(z/√2)/2, the chance that a standard normal is at least z.

    >>> upper_tail(np.array([0.0, 2.0])).round(5).tolist()
    [0.5, 0.02275]
    """
    if z.size < _WORTH_SCIPY:
        return np.array([math.erfc(v / math.sqrt(2)) / 2 for v in z.ravel()]).reshape(z.shape)
    from scipy.special import ndtr

    tail: Floats = ndtr(-z)
    return tail


def binary_entropy(p: float) -> float:
    """h(p) = −p·log2(p) − (1 − p)·log2(1 − p).

    >>> binary_entropy(0.5)
    1.0
    """
    return -sum(q * math.log2(q) for q in (p, 1 - p) if q > 0)


def mutual_information(joint: Floats) -> float:
    """I(X; Y) = Σ P(x,y)·log2(P(x,y) / P(x)P(y)), from weights proportional to P(x, y).

    >>> mutual_information(np.eye(4))
    2.0
    """
    joint = joint / joint.sum()
    x, y = np.nonzero(joint)
    logs = np.log2(joint[x, y]) - np.log2(joint.sum(axis=1)[x]) - np.log2(joint.sum(axis=0)[y])
    return max(float(joint[x, y] @ logs), 0.0)


def word_chances(slot_chances: Floats) -> Floats:
    """Word probabilities from those of independent slots, [..., slot, bit], first slot as MSB.

    >>> word_chances(np.array([[0.5, 0.5], [0.75, 0.25]])).tolist()
    [0.375, 0.125, 0.375, 0.125]
    """
    *cases, slots, _ = slot_chances.shape
    chances = np.ones((*cases, 1))
    for slot in range(slots):
        chances = (chances[..., None] * slot_chances[..., slot, None, :]).reshape(*cases, -1)
    return chances


def clopper_pearson(hits: float, misses: float) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95% interval for a binomial proportion.

    >>> [round(end, 3) for end in clopper_pearson(0, 100)]
    [0.0, 0.036]
    """
    from scipy.special import betaincinv

    low = betaincinv(hits, misses + 1, INTERVAL_TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - INTERVAL_TAIL) if misses else 1.0
    return float(low), float(high)
