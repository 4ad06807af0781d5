"""A measured pulse, over other slots or for another release time.

A pulse is what arrives in each of some equal parts of time. Times here are in those parts.
"""

import numpy as np
from numpy.typing import ArrayLike

from pysim.support.bits import Floats

_OVERSAMPLING = 8
_REGULARISATION = 0.001  # of the power of the old release's spectrum, which is 1 at 0 Hz


def rebinned(pulse: ArrayLike, width: float, count: int) -> Floats:
    """What arrives in each of `count` bins of `width`, by monotone cubic interpolation.

    >>> rebinned([4, 2, 1, 1], width=2, count=3).tolist()
    [6.0, 2.0, 0.0]
    """
    from scipy.interpolate import PchipInterpolator

    arrived = np.append(0, np.cumsum(pulse))
    edges = np.minimum(np.arange(count + 1) * width, len(arrived) - 1)
    bins: Floats = np.diff(PchipInterpolator(np.arange(len(arrived)), arrived)(edges)).clip(0)
    return bins


def with_release_time(pulse: ArrayLike, old: float, new: float, count: int) -> Floats:
    """`count` parts of the pulse, if the same amount is released over `new` in place of `old`.

    A pulse is the medium's impulse response convolved with a rectangle. With A and B the spectra
    of the old and the new rectangle, Tikhonov-regularised deconvolution multiplies its spectrum by

        (B·conj(A) + λ·D) / (|A|² + λ).

    Where A is near 0 the pulse says nothing of the medium, and this falls back on D: the delay
    by which the middle of the release moves.

    >>> with_release_time([4, 4, 0, 0], old=2, new=4, count=4).round().tolist()
    [2.0, 2.0, 2.0, 2.0]
    """
    size = count * _OVERSAMPLING
    fine = rebinned(pulse, 1 / _OVERSAMPLING, 4 * size)  # the padding takes the filter's ringing
    frequencies = np.fft.rfftfreq(len(fine), 1 / _OVERSAMPLING)
    before, after = np.sinc(frequencies * old), np.sinc(frequencies * new)
    delay = np.exp(-1j * np.pi * frequencies * (new - old))
    transfer = delay * (after * before + _REGULARISATION) / (before**2 + _REGULARISATION)
    filtered = np.fft.irfft(np.fft.rfft(fine) * transfer, len(fine))
    # Nothing arrives before the release or is taken back, and the total stays.
    arrived = np.cumsum(np.roll(filtered, size))[size + _OVERSAMPLING - 1 :: _OVERSAMPLING][:count]
    arrived = np.maximum.accumulate(arrived.clip(0, fine.sum()))
    arrived[-1] = fine.sum()
    return np.diff(arrived, prepend=0)
