"""Whether a received word is clean, corrected or ambiguous, by Hamming distance."""

from functools import lru_cache

import numpy as np

from pysim.codes.code import MAX_TABLE_N, Code
from pysim.codes.families.linear import SyndromeDecoder
from pysim.support.bits import Ints, ones
from pysim.support.errors import InputError

CLEAN, CORRECTED, AMBIGUOUS = 0, 1, -1
MOST_SCANNED = 256
_UNREACHED, _TIED = -1, -2


def require_checkable(code: Code) -> None:
    is_linear = isinstance(code.decoder, SyndromeDecoder)
    if code.n > MAX_TABLE_N and not is_linear and len(code.codebook) > MOST_SCANNED:
        raise InputError(
            f"{code.origin}: --checked would compare each word with {len(code.codebook):,} "
            f"codewords. It takes linear codes, and others of up to {MAX_TABLE_N} slots or "
            f"{MOST_SCANNED} codewords. Use a smaller code, or the link's CRC."
        )


def word_status(code: Code, words: Ints) -> Ints:
    """CLEAN for a codeword; AMBIGUOUS if the nearest codewords are of two messages or more.

    >>> from molcodec import load_code
    >>> code = load_code({"family": "repetition", "n": 4})
    >>> word_status(code, np.array([0b1111, 0b1011, 0b1001])).tolist()
    [0, 1, -1]
    """
    words = words & ((1 << code.n) - 1)
    if code.n <= MAX_TABLE_N:
        return _status_table(code).take(words)
    if isinstance(code.decoder, SyndromeDecoder):
        return syndrome_status(code.decoder).take(code.decoder.split(words)[1])
    least, ties = np.full(len(words), code.n + 1), np.zeros(len(words), bool)
    for _, codeword in code.codebook:  # such a code has no state, so one codeword a message
        distance = ones(words ^ codeword)
        ties = (distance == least) | (ties & (distance > least))
        least = np.minimum(least, distance)
    return np.where(ties, AMBIGUOUS, np.where(least, CORRECTED, CLEAN))


@lru_cache(maxsize=8)
def _status_table(code: Code) -> Ints:
    """Breadth first from the codewords: a word takes the message of its nearer neighbours."""
    messages, codewords = np.array(code.codebook).T
    nearest = np.full(1 << code.n, _UNREACHED)
    nearest[codewords] = messages
    while len(unreached := np.flatnonzero(nearest == _UNREACHED)):
        neighbours = nearest[unreached[:, None] ^ 1 << np.arange(code.n)]
        highest = neighbours.max(axis=1, keepdims=True)
        agree = ((neighbours == highest) | (neighbours == _UNREACHED)).all(axis=1)
        is_tied = ~agree | (neighbours == _TIED).any(axis=1)
        nearest[unreached] = np.where(is_tied, _TIED, highest[:, 0])
    status: Ints = np.where(nearest == _TIED, AMBIGUOUS, CORRECTED)
    status[codewords] = CLEAN
    return status


@lru_cache(maxsize=8)
def syndrome_status(decoder: SyndromeDecoder) -> Ints:
    """The status of each syndrome: ambiguous unless its coset leader is unique.

    A leader of weight w is unique if exactly w single-slot flips lead to a coset of lower weight.
    """
    weights = ones(decoder.errors).astype(int)
    columns = decoder.split(1 << np.arange(decoder.n))[1]
    neighbours = weights[np.arange(len(weights))[:, None] ^ columns]
    leading = (neighbours < weights[:, None]).sum(axis=1)
    return np.where(leading > weights, AMBIGUOUS, np.where(weights, CORRECTED, CLEAN))
