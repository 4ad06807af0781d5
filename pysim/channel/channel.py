"""The diffusion channel: a point source and an absorbing sphere."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pysim.codes.code import Code
from pysim.support.bits import Floats

MAX_READING = 65535
MAX_MEMORY = 4095
ROUNDING_MEAN, ROUNDING_VARIANCE = 0.5, 1 / 12
"""Of what a reading loses by being rounded down, which is uniform from 0 to 1."""


@dataclass(frozen=True)
class Channel:
    """Lengths are in µm and times in s. Made by `load_channel`."""

    molecules: int
    memory: int
    diffusion: float | None = None
    radius: float | None = None
    distance: float | None = None
    slot: float | None = None
    taps: tuple[float, ...] | None = None
    """Given in place of the geometry, or None; `fractions` holds the taps either way."""
    snr_db: float | None = None
    noise_std: float | None = None
    baseline: float = 0.0
    arrivals: str = "gaussian"
    name: str = field(default="", compare=False)
    """The named channel, or the file's name without its folder."""
    edits: tuple[str, ...] = field(default=(), compare=False)
    """Each KEY=VALUE changed since it was loaded."""

    def absorbed(self, time: float) -> float:
        """F(t) = r/(r+d) · erfc(d/√(4Dt)): the fraction of a release taken by `time`."""
        assert self.diffusion and self.radius and self.distance
        spread = math.sqrt(4 * self.diffusion * time)
        reach = math.erfc(self.distance / spread) if spread else 0.0
        return self.radius / (self.radius + self.distance) * reach

    @cached_property
    def fractions(self) -> Floats:
        """The taps: the fraction of a release that arrives in its own slot and each later one.

        >>> from molcodec import load_channel
        >>> load_channel("paper").fractions.round(5).tolist()
        [0.06769, 0.04882]
        """
        if self.taps is not None:
            return np.array(self.taps[: self.memory + 1])
        assert self.slot
        return np.diff([self.absorbed(j * self.slot) for j in range(self.memory + 2)])

    @property
    def means(self) -> Floats:
        """The mean count from one release, by slot."""
        return self.molecules * self.fractions

    @property
    def variances(self) -> Floats:
        """The variance of that count."""
        kept = {"poisson": 1.0, "mean": 0.0}.get(self.arrivals, 1 - self.fractions)
        return self.means * kept

    @property
    def noise(self) -> float:
        """The deviation of the counting noise, however it was given."""
        if self.snr_db is not None:
            return float(self.means[0] * 10 ** (-self.snr_db / 20))
        return self.noise_std or 0.0

    def stretched(self, factor: float) -> "Channel":
        """The channel with a slot `factor` times as long. Given taps are interpolated."""
        slot = self.slot and self.slot * factor
        if self.taps is None or factor == 1:
            return replace(self, slot=slot)
        from scipy.interpolate import PchipInterpolator

        edges = np.arange(len(self.taps) + 1)
        absorbed = PchipInterpolator(edges, np.cumsum([0, *self.taps]))
        taps = np.diff(absorbed(np.minimum(edges * factor, edges[-1])))
        return replace(self, slot=slot, taps=tuple(np.maximum(taps, 0).tolist()))

    def for_code(self, code: Code, fair: bool) -> "Channel":
        """The channel that `code` is sent over, with or without `--fair`."""
        return self.fair_for(code) if fair else self

    def fair_for(self, code: Code) -> "Channel":
        """The channel on which `code` has the data rate and molecule cost of uncoded bits."""
        return replace(
            self.stretched(code.k / code.n),
            molecules=round(self.molecules * 0.5 / code.ones_per_bit),
            snr_db=None,
            noise_std=self.noise,
        )
