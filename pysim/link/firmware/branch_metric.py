"""How badly some slots fit the newest levels: bit for bit as in firmware_c/branch_metric.c."""

from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.fixed_point import mul_q8_sat
from pysim.link.firmware.settings import NOISE_SLOTS

METRIC_UNIT = 64
"""Metrics are −2·ln likelihood, in Q6."""
MAX_METRIC = 20_000
"""Of a path, above the best. With one more branch metric, it fits 16 bits."""
_MAX_DEVIATION = 127  # Q3 standard deviations


def branch_metric(demodulator: Demodulator, slots: int) -> int:
    """Σ error²/variance + ln variance over the newest slot's bins, in Q6; a square is ≤ 127²."""
    *inverse_stds, metric = demodulator.settings.noise[slots % (1 << NOISE_SLOTS)]
    for error, inverse_std in zip(demodulator.errors(slots), inverse_stds, strict=True):
        metric += mul_q8_sat(error, inverse_std, _MAX_DEVIATION) ** 2
    return metric
