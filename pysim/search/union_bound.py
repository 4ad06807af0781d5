"""A trellis code's BER, estimated from the transfer function of its error-state diagram."""

import numpy as np
from numpy.typing import NDArray

from pysim.codes.trellis import Trellis
from pysim.support.bits import Floats, ones

Singles = NDArray[np.float32]

_REACH = 6  # words, on each side of the one whose bit errors are counted
_MOST_OVERLAP = 8  # deviations; a head or a tail beyond this counts as distance that cannot cancel
_GRID = np.arange(-_MOST_OVERLAP, _MOST_OVERLAP + 1, 2)
_STEPS = 8  # of the table of kernels, in a deviation
# These floors keep products out of the subnormal numbers, which are slow.
_LEAST_KERNEL, _LEAST_EXPONENT = 1e-9, -40


def _kernel(offset: Floats | float) -> Floats:
    """φ_g(x) at each grid point g, such that Σ_g φ_g(x)·φ_g(y) = exp(−(x − y)²/8) within 3%."""
    scale = np.exp(-(_GRID**2) / 2).sum() ** -0.5
    values = scale * np.exp(-((np.asarray(offset)[..., None] - _GRID) ** 2) / 4)
    kernel: Floats = np.maximum(values, _LEAST_KERNEL)
    return kernel


_OFFSETS = np.arange(-_MOST_OVERLAP * _STEPS, _MOST_OVERLAP * _STEPS + 1) / _STEPS
_KERNELS = _kernel(_OFFSETS).astype(np.float32)
_AGREED = _kernel(0)  # where the two paths send the same word


class UnionBound:
    """Σ exp(−d²/8) over the wrong paths, each times its bit errors in one word.

    A word is a point, in noise deviations. Its tail falls in the next word along one direction,
    and its head is its own part along that direction. With Δ for the difference of two paths:

        d² = Σ_t |Δpoint_t|² + 2·Δhead_t·Δtail_(t−1) + Δtail_(t−1)²

    So a late 1 can pass for an early 1 in the next word. A quadrature splits that term between
    the two words, and the sum becomes a product of matrices. The encoder is linear, so two paths
    need only the XOR of their states, given the mean over the word sent (Zehavi and Wolf).
    """

    def __init__(self, trellis: Trellis) -> None:
        k, states, inputs = trellis.k, trellis.states, 1 << trellis.coded_bits
        places = np.arange(2 << k)
        # For each XOR of two places in the table, its pairs one way round: half of all.
        sent = np.array([places[places <= places ^ error][: 1 << k] for error in places])
        wrong = sent ^ places[:, None]
        self._subsets = 2 * inputs
        self._sent, self._wrong = (each.reshape(self._subsets, -1) for each in (sent, wrong))
        self._pairs = self._sent * len(places) + self._wrong
        self._share = 1 / len(places)
        self._bit_errors = (ones((self._sent ^ self._wrong) % (1 << k)) / k).astype(np.float32)
        by_parity = [*range(0, states, 2), *range(1, states, 2)]
        arrivals = [trellis.successor(s, coded) for s in by_parity for coded in range(inputs)]
        self._merge = np.equal.outer(by_parity, arrivals).astype(float)  # [next state, branch]

    def __call__(self, points: Singles, heads: Singles, tails: Singles) -> Floats:
        """For each of several codes. The arguments are indexed by code, then place in the table."""
        codes, grid = len(points), len(_GRID)
        whole = np.concatenate([points, tails[..., None]], axis=2)
        products = whole @ whole.transpose(0, 2, 1)
        norms = np.einsum("cpp->cp", products)
        squared = (norms[:, :, None] + norms[:, None] - 2 * products).reshape(codes, -1)
        head_squares, head_kernels = self._overlap(heads)
        tail_squares, tail_kernels = self._overlap(-tails)
        apart = squared.take(self._pairs, axis=1) - head_squares - tail_squares
        weights = np.exp(np.maximum(-apart / 8, _LEAST_EXPONENT)) * self._share

        def branches(weights: Singles) -> Floats:
            """[code, parity, grid point before, coded bits and grid point after]."""
            half = (head_kernels.transpose(0, 1, 3, 2) * weights[:, :, None]) @ tail_kernels
            both = (half + half[..., ::-1, ::-1]).reshape(codes, 2, -1, grid, grid)
            return (
                both.transpose(0, 1, 3, 2, 4).astype(float, order="C").reshape(codes, 2, grid, -1)
            )

        plain, counted = branches(weights), branches(weights * self._bit_errors)
        paths = np.zeros((codes, len(self._merge), grid))
        paths[:, 0] = _AGREED
        for step in [*[plain] * _REACH, counted, *[plain] * _REACH]:
            extended = paths.reshape(codes, 2, -1, grid) @ step
            paths = self._merge @ extended.reshape(codes, -1, grid)
        bounds: Floats = paths.sum(axis=1) @ _AGREED  # a path that is still apart can win too
        return bounds

    def _overlap(self, values: Singles) -> tuple[Singles, Singles]:
        """For each pair, the square of the difference that may cancel, and its kernels."""
        gaps = values.take(self._sent, axis=1) - values.take(self._wrong, axis=1)
        gaps = gaps.clip(-_MOST_OVERLAP, _MOST_OVERLAP)
        rows = ((gaps + _MOST_OVERLAP) * _STEPS + 0.5).astype(np.intp)
        return gaps**2, _KERNELS.take(rows, axis=0)
