"""A response by slot, rearranged into what one word adds to the slots of a later one."""

from collections.abc import Sequence

import numpy as np

from pysim.support.bits import Floats, Ints


def isi_matrix(response: Floats, n: int, words_back: int = 0) -> Floats:
    """H[i, j] = h[j − i + n·words_back]: what slot i of an earlier word adds to slot j of this.

    A word x of 0s and 1s then adds x @ H.

    >>> isi_matrix(np.array([5.0, 3, 1]), n=2).tolist()
    [[5.0, 3.0], [0.0, 5.0]]
    >>> isi_matrix(np.array([5.0, 3, 1]), n=2, words_back=1).tolist()
    [[1.0, 0.0], [3.0, 1.0]]
    """
    lags = np.arange(n) - np.arange(n)[:, None] + words_back * n
    is_within = (lags >= 0) & (lags < len(response))
    return np.where(is_within, response.take(lags, mode="clip"), 0.0)


class TailFilter:
    """The interference that past slots add to each slot j of the next word, in integers:

        tail[j] = Σ_age bit(history, age) · postcursors[age + j]

    A history holds `length` slots, newest lowest. postcursors[i] is what a 1 adds i + 1 slots
    later. The tails have the scale of the postcursors, and are at most their sum.

    >>> TailFilter((30, 20, 10), n=2, length=8).tails(0b101).tolist()
    [40, 20]
    """

    def __init__(self, postcursors: Sequence[int], n: int, length: int) -> None:
        padded = np.pad(np.array(postcursors, np.int64), (0, length + n))
        self._ages = np.arange(length)
        self._taps = padded[self._ages[:, None] + np.arange(n)]  # [age, slot]

    def tails(self, history: Ints | int) -> Ints:
        """[..., slot], for one history or an array of them."""
        past_slots = (np.asarray(history)[..., None] >> self._ages) & 1
        tails: Ints = past_slots @ self._taps
        return tails


def mean_isi(response: Floats, density: Floats, words_back: int) -> Floats:
    """The mean that all the words at least so far back add to each slot.

    `density` is the chance of a 1 in each slot of a word.

    >>> mean_isi(np.array([5.0, 3, 1]), np.array([0.5]), words_back=1).tolist()
    [2.0]
    """
    n = len(density)
    total = np.zeros(n)
    for back in range(words_back, len(response) // n + 2):
        total += density @ isi_matrix(response, n, back)
    return total


def isi_variance(response: Floats, codewords: Floats) -> Floats:
    """The variance of what earlier words add to each slot, each being any row of `codewords`.

    >>> isi_variance(np.array([5.0, 3, 1]), np.array([[0.0], [1.0]])).tolist()
    [2.5]
    """
    n = codewords.shape[1]
    total = np.zeros(n)
    for back in range(1, len(response) // n + 2):
        total += (codewords @ isi_matrix(response, n, back)).var(axis=0)
    return total
