"""Words as integers and as rows of bits. The first bit sent is the most significant."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]


def pattern(value: int, width: int) -> str:
    """
    >>> pattern(4, 4)
    '0100'
    """
    return format(value, f"0{width}b")


def to_bits(values: ArrayLike, width: int) -> Ints:
    """One row of `width` bits for each value.

    >>> to_bits([11], 4).tolist()
    [[1, 0, 1, 1]]
    """
    numbers = np.asarray(values, np.int64)
    rows = np.empty((*numbers.shape, width), np.uint8)
    for column in range(width):
        rows[..., column] = (numbers >> (width - 1 - column)) & 1
    return rows


def from_bits(bits: ArrayLike, width: int) -> Ints:
    """The value of each run of `width` bits.

    >>> from_bits([1, 1, 0, 1], 2).tolist()
    [3, 1]
    """
    rows = np.asarray(bits).reshape(-1, width)
    values = rows[:, 0].astype(np.int64)
    for column in range(1, width):
        values <<= 1
        values |= rows[:, column]
    return values


def ones(values: ArrayLike) -> Ints:
    """How many 1s each value has."""
    counts: Ints = np.bitwise_count(values)
    return counts
