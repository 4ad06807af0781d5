"""A link's settings for a channel, from simulated frames."""

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.waveform import sampled
from pysim.codes.code import Code
from pysim.link.firmware.acquisition import (
    MEAN_GAIN,
    SYNC_SLOTS,
    TEMPLATE_BINS,
    TEMPLATE_PEAK,
    Acquisition,
)
from pysim.link.firmware.frame import PREAMBLE, frame_slots
from pysim.link.firmware.link_receiver import Link
from pysim.link.firmware.settings import FULL_LEVEL, LEVEL_RMS, MAX_SAMPLES, MIN_SAMPLES
from pysim.link.training.quantising import Levels, ProcessNoise
from pysim.link.training.signal import Signal
from pysim.link.training.whitened_response import TrainingSet, best_response
from pysim.support.arguments import whole_number
from pysim.support.bits import Floats
from pysim.support.errors import InputError

_SEED = 0x6C696E6B
_FRAMES, _PAYLOAD_BYTES, _QUIET_SLOTS = 32, 4, 48
_CLOCK_ERROR = 0.0037  # any, so that releases fall at every place between two samples
_MIN_DISTANCE = 1.0  # squared, between a 1 and a 0, over the noise
# Acquisition gives the phase roughly, and nothing of the drift.
_PROCESS_NOISE = ProcessNoise(0.08, 0.006, 0.1, phase_step=0.002, drift_step=2e-5, gain_step=0.006)
_THRESHOLD_SHARE = 0.5  # of the median correlation of a true preamble
# A true lock's metric comes from the noise and the loops' pull-in; a false one's has signal too.
_NOISE_METRIC, _SIGNAL_METRIC = 2.0, 0.8


def fit_link(code: Code, channel: Channel, samples: int, falling: bool = False) -> Link:
    samples = whole_number("--samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    rng, quiet = np.random.default_rng(_SEED), np.zeros(_QUIET_SLOTS, np.uint8)
    frames = [[*quiet, *frame_slots(code, rng.bytes(_PAYLOAD_BYTES))] for _ in range(_FRAMES)]
    slots, length = np.concatenate(frames), len(frames[0])
    signal = Signal(sampled(channel, slots, samples, rng, clock_error=_CLOCK_ERROR))
    counted = np.arange(len(slots)) % length >= _QUIET_SLOTS + SYNC_SLOTS
    training = TrainingSet(signal, slots, counted / counted.mean())
    slot = samples * (1 + _CLOCK_ERROR)

    onset = int((channel.fractions >= channel.fractions.max() / 4).argmax())
    fit = best_response(training, slot, slot * (onset - 1.5), slot * (onset + 1))
    if fit.prompt_distance < _MIN_DISTANCE:
        raise InputError(
            f"{channel.name}: too noisy or too slow for a link: single slots cannot be told "
            "apart. Use more molecules or a longer slot."
        )
    levels = Levels(fit)
    return Link(
        samples,
        slot_us=round(1e6 * (channel.slot or 1)),
        falling=falling,
        demodulator=levels.settings(_PROCESS_NOISE, samples),
        preamble=_acquisition(levels),
    )


def _searched_bins(levels: Levels, late: float) -> tuple[Floats, Floats]:
    """For each preamble of the training set, the search's bins and its mean, in levels."""
    from scipy.signal import lfilter

    whitened = (levels.fit.whitened(late).ravel() - levels.fit.offset - levels.mean) / levels.unit
    share = MEAN_GAIN / 2**16
    means = lfilter([share], [1, share - 1], whitened, zi=[(1 - share) * whitened[0]])[0]
    centred = (whitened - np.roll(means, 1)).reshape(_FRAMES, -1)
    last = 2 * (_QUIET_SLOTS + SYNC_SLOTS) - 1
    return centred[:, last : last - TEMPLATE_BINS : -1], means.reshape(_FRAMES, -1)[:, last]


def _acquisition(levels: Levels) -> Acquisition:
    lateness = np.linspace(-0.2, 0.2, 5)  # of the bin at which the peak falls, in slots
    views = np.array([_searched_bins(levels, late)[0] for late in lateness])
    means = _searched_bins(levels, 0)[1]
    mean_bins = views.mean(axis=(0, 1))
    template = np.rint(mean_bins * TEMPLATE_PEAK / np.abs(mean_bins).max())

    def correlations(bins_later: int) -> Floats:
        """[lateness, frame]"""
        bins = np.array([_searched_bins(levels, late + bins_later / 2)[0] for late in lateness])
        found: Floats = np.maximum(bins @ template, 0) ** 2 / (bins**2).sum(axis=2)
        return found

    early_less_late = correlations(-1) - correlations(1)
    # The least-squares slope of the lateness against the discriminator.
    early_late_gain = (lateness @ early_less_late).sum() / (early_less_late**2).sum()
    metric_per_bin = _NOISE_METRIC + _SIGNAL_METRIC * LEVEL_RMS**2 / levels.variance
    training_bins = 2 * (len(PREAMBLE) - SYNC_SLOTS)
    return Acquisition(
        template=tuple(template.astype(int).tolist()),
        correlation_threshold=round(_THRESHOLD_SHARE * np.median(correlations(0))),
        early_late_gain=int(np.clip(round(2**20 * early_late_gain), 0, 2**15 - 1)),
        agc_per_dot_product=min(round(2**8 * FULL_LEVEL / (mean_bins @ template)), 2**15 - 1),
        offset_at_lock=int(np.clip(round(-means.mean() * 2**16 / FULL_LEVEL), -32767, 32767)),
        max_preamble_metric=round(training_bins * metric_per_bin),
    )
