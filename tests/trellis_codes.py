"""Trellis codes of any shape, for the link's tests."""

import numpy as np

from pysim import load_code


def trellis_code(states, n, k):
    """Even and odd states each have their own random words, and the next states are random."""
    rng = np.random.default_rng(0)
    words = rng.permutation(1 << n)[: 2 << k].reshape(2, -1)
    encode = {
        f"s{state}": {
            f"{message:0{k}b}": {"word": f"{word:0{n}b}", "next": f"s{rng.integers(states)}"}
            for message, word in enumerate(words[state % 2])
        }
        for state in range(states)
    }
    return load_code({"name": "random", "encode": encode, "receiver": {"kind": "threshold"}})
