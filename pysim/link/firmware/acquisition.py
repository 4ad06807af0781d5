"""The search for a preamble: bit for bit as in firmware_c/acquisition.c."""

from dataclasses import dataclass
from operator import mul

from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.fixed_point import bounded_add, mul_q8_sat, mul_q16
from pysim.link.firmware.settings import PREDICTOR_ORDER

SYNC_SLOTS = 24
"""The preamble's first slots, which are found by correlation. The others train the loops."""
TEMPLATE_BINS = 40
"""The last of those slots' bins: as many as RAM has room for."""
TEMPLATE_PEAK = 10
"""So that a dot product with the template fits 16 bits."""
MEAN_GAIN = 4096
"""Of the running mean, in Q16."""
_MAX_MANTISSA, _LOW_ENERGY = 36, 324
_MAX_FINE_TIMING = 896  # Q12 slots


@dataclass(frozen=True)
class Acquisition:
    """The settings with which the preamble is found on a channel."""

    template: tuple[int, ...]
    """Its first slots as whitened bins less their running mean, newest first."""
    correlation_threshold: int
    early_late_gain: int
    """Q12 slots of timing error for each unit of the early–late discriminator, in Q8."""
    agc_per_dot_product: int
    """The AGC's first scale for each unit of the dot product, in Q8."""
    offset_at_lock: int
    """The offset less the running mean, as a Q16 fraction of the AGC's scale."""
    max_preamble_metric: int
    """A peak was a false alarm if the branch metrics of the preamble's other slots pass this."""


class Search:
    """A correlator whose bins are in block floating point: mantissas with one exponent."""

    def __init__(self, settings: Acquisition) -> None:
        self._settings, self._bins = settings, [0] * TEMPLATE_BINS
        self._mean = self._exponent = self._bins_seen = 0
        self.peak_correlation = self._previous_correlation = 0
        self._early_correlation: int | None = None  # of the bin before a peak that is new

    def _shift_in(self, whitened: int) -> None:
        # Skip the first bins, while the predictor's history fills.
        if self._bins_seen <= PREDICTOR_ORDER:
            self._bins_seen, self._mean = self._bins_seen + 1, whitened
        centred = whitened - self._mean
        self._mean = bounded_add(self._mean, mul_q16(centred, MEAN_GAIN))
        while abs(centred >> self._exponent) > _MAX_MANTISSA:
            self._exponent += 1
            self._bins = [each >> 1 for each in self._bins]
        self._bins = [centred >> self._exponent, *self._bins[:-1]]

    def _correlate(self) -> tuple[int, int]:
        """bins·template, and the normalised correlation (bins·template)²/(bins·bins) ≤ 4,000."""
        dot_product = sum(map(mul, self._bins, self._settings.template))
        energy = sum(map(mul, self._bins, self._bins))
        correlation = dot_product**2 // energy if dot_product > 0 else 0
        if energy <= _LOW_ENERGY and self._exponent:
            self._exponent -= 1
            self._bins, dot_product = [2 * each for each in self._bins], 2 * dot_product
        return dot_product, correlation

    def _lock(self, demodulator: Demodulator, dot_product: int) -> None:
        agc_scale = mul_q16(dot_product << 8, self._settings.agc_per_dot_product) + 1
        for _ in range(self._exponent):
            agc_scale = bounded_add(agc_scale, agc_scale)
        demodulator.agc_scale, demodulator.offset = agc_scale, self._mean
        demodulator.drift, demodulator.slots_locked, demodulator.is_mid_slot = 0, 0, False
        demodulator.adjust_offset(self._settings.offset_at_lock)

    def acquire(self, demodulator: Demodulator, whitened: int) -> bool:
        """True at the highest correlation so far, from which the demodulator's loops restart."""
        self._shift_in(whitened)
        dot_product, correlation = self._correlate()
        is_peak = (
            correlation >= self._settings.correlation_threshold
            and correlation > self.peak_correlation
        )
        if is_peak:
            self.peak_correlation, self._early_correlation = correlation, self._previous_correlation
            self._lock(demodulator, dot_product)
        elif self._early_correlation is not None:
            early_less_late, self._early_correlation = self._early_correlation - correlation, None
            gain = self._settings.early_late_gain
            timing_error = mul_q8_sat(early_less_late, gain, _MAX_FINE_TIMING)
            demodulator.phase = bounded_add(demodulator.phase, timing_error << 13)
        self._previous_correlation = correlation
        return is_peak
