"""A sensor's readings, at any times, as the evenly spaced samples that a link takes."""

import math

import numpy as np

from pysim.channel.channel import MAX_READING
from pysim.support.bits import Floats, Ints


class Resampler:
    """Each sample is the mean over its interval, as in the Receiver sketch.

    A reading stands for the time since the one before it.

    >>> resampler = Resampler(start=0, step=2)
    >>> resampler.take(np.array([1.0, 3.0]), np.array([10, 20])).tolist()
    [15]
    >>> resampler.take(np.array([6.0]), np.array([40])).tolist()
    [30, 40]
    """

    def __init__(self, start: float, step: float) -> None:
        self._start, self._step, self._count = start, step, 0
        # The last reading's time, and the integral from the last sample's end up to it.
        self._time, self._integral = start, 0.0

    def take(self, times: Floats, readings: Floats | Ints) -> Ints:
        """The samples that these readings complete. The times must not fall."""
        times = np.append(self._time, times)
        integrals = self._integral + np.append(0, np.cumsum(np.diff(times) * readings))
        count = math.floor((times[-1] - self._start) / self._step + 1e-9)
        ends = self._start + self._step * np.arange(self._count + 1, count + 1)
        at_ends = np.append(0, np.interp(ends, times, integrals))
        self._count, self._time, self._integral = count, times[-1], integrals[-1] - at_ends[-1]
        return np.clip(np.rint(np.diff(at_ends) / self._step), 0, MAX_READING).astype(np.uint16)
