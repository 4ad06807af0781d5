"""Slots convolved with taps: directly for a few taps, by blocked FFTs for many."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pysim.support.bits import Floats, Ints

_MOST_DIRECT_TAPS = 10


class Convolver:
    """Applies each row of `kernels`, in their precision, wherever a whole kernel fits."""

    def __init__(self, kernels: Floats) -> None:
        self._kernels = kernels
        self._taps = kernels.shape[1]
        self._size = max(256, 1 << (8 * self._taps - 1).bit_length())
        self._spectra = np.fft.rfft(kernels, self._size)

    def __call__(self, slots: Ints) -> list[Floats]:
        if self._taps <= _MOST_DIRECT_TAPS:
            signal = slots.astype(self._kernels.dtype)
            return [np.correlate(signal, kernel[::-1]) for kernel in self._kernels]
        from scipy import fft  # several times faster than numpy's on a stack of blocks

        overlap = self._taps - 1
        count, step = len(slots) - overlap, self._size - overlap
        padded = np.zeros(-(-count // step) * step + overlap, self._kernels.dtype)
        padded[: len(slots)] = slots
        blocks = fft.rfft(sliding_window_view(padded, self._size)[::step])
        return [
            fft.irfft(blocks * spectrum, overwrite_x=True)[:, overlap:].ravel()[:count]
            for spectrum in self._spectra
        ]
