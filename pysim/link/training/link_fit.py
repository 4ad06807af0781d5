"""A link's settings for a channel, from simulated frames."""

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.waveform import sampled
from pysim.codes.code import Code
from pysim.link.firmware.acquisition import (
    MATCHED_SLOTS,
    MEAN_SHARE,
    SHAPE_BINS,
    SHAPE_PEAK,
    Template,
)
from pysim.link.firmware.frame import PREAMBLE, frame_slots
from pysim.link.firmware.link_receiver import Link
from pysim.link.firmware.settings import FULL_LEVEL, LEAST_SAMPLES, LEVEL_RMS, MOST_SAMPLES
from pysim.link.training.quantising import Doubt, Levels
from pysim.link.training.signal import Signal
from pysim.link.training.whitened_response import TrainingSet, best_response
from pysim.support.arguments import whole_number
from pysim.support.bits import Floats
from pysim.support.errors import InputError

_SEED = 0x6C696E6B
_FRAMES, _PAYLOAD_BYTES, _QUIET_SLOTS = 32, 4, 48
_CLOCK_ERROR = 0.0037  # any, so that releases fall at every place between two samples
_LEAST_DISTANCE = 1.0  # squared, between a 1 and a 0, over the noise
# A match gives the phase roughly, and says nothing of the drift.
_DOUBT = Doubt(0.08, 0.006, 0.1, phase_step=0.002, drift_step=2e-5, gain_step=0.006)
_LIKENESS_SHARE = 0.5  # of a usual preamble's, that a match must have
# A true match misfits by the noise and the loops' first errors; a false one by the signal too.
_NOISE_MISFIT, _SIGNAL_MISFIT = 2.0, 0.8


def fit_link(code: Code, channel: Channel, samples: int, falling: bool = False) -> Link:
    samples = whole_number("--samples", samples, LEAST_SAMPLES, MOST_SAMPLES)
    rng, quiet = np.random.default_rng(_SEED), np.zeros(_QUIET_SLOTS, np.uint8)
    frames = [[*quiet, *frame_slots(code, rng.bytes(_PAYLOAD_BYTES))] for _ in range(_FRAMES)]
    slots, length = np.concatenate(frames), len(frames[0])
    signal = Signal(sampled(channel, slots, samples, rng, clock_error=_CLOCK_ERROR))
    counted = np.arange(len(slots)) % length >= _QUIET_SLOTS + MATCHED_SLOTS
    training = TrainingSet(signal, slots, counted / counted.mean())
    slot = samples * (1 + _CLOCK_ERROR)

    onset = int((channel.fractions >= channel.fractions.max() / 4).argmax())
    fit = best_response(training, slot, slot * (onset - 1.5), slot * (onset + 1))
    if fit.prompt_distance < _LEAST_DISTANCE:
        raise InputError(
            f"{channel.name}: too noisy or too slow for a link: single slots cannot be told "
            "apart. Use more molecules or a longer slot."
        )
    levels = Levels(fit)
    return Link(
        samples,
        slot_us=round(1e6 * (channel.slot or 1)),
        falling=falling,
        demodulator=levels.settings(_DOUBT, samples),
        preamble=_template(levels),
    )


def _searched_bins(levels: Levels, late: float) -> tuple[Floats, Floats]:
    """For each preamble of the training set, the search's bins and its mean, in levels."""
    from scipy.signal import lfilter

    whitened = (levels.fit.whitened(late).ravel() - levels.fit.offset - levels.mean) / levels.unit
    share = MEAN_SHARE / 2**16
    means = lfilter([share], [1, share - 1], whitened, zi=[(1 - share) * whitened[0]])[0]
    above = (whitened - np.roll(means, 1)).reshape(_FRAMES, -1)
    last = 2 * (_QUIET_SLOTS + MATCHED_SLOTS) - 1
    return above[:, last : last - SHAPE_BINS : -1], means.reshape(_FRAMES, -1)[:, last]


def _template(levels: Levels) -> Template:
    lateness = np.linspace(-0.2, 0.2, 5)  # of the bin at which a match comes, in slots
    views = np.array([_searched_bins(levels, late)[0] for late in lateness])
    means = _searched_bins(levels, 0)[1]
    usual = views.mean(axis=(0, 1))
    shape = np.rint(usual * SHAPE_PEAK / np.abs(usual).max())

    def likenesses(bins_later: int) -> Floats:
        """[lateness, frame]"""
        bins = np.array([_searched_bins(levels, late + bins_later / 2)[0] for late in lateness])
        found: Floats = np.maximum(bins @ shape, 0) ** 2 / (bins**2).sum(axis=2)
        return found

    leans = likenesses(-1) - likenesses(1)
    timing_per_lean = (lateness @ leans).sum() / (leans**2).sum()  # by least squares
    misfit = _NOISE_MISFIT + _SIGNAL_MISFIT * LEVEL_RMS**2 / levels.variance
    settling_bins = 2 * (len(PREAMBLE) - MATCHED_SLOTS)
    return Template(
        shape=tuple(shape.astype(int).tolist()),
        least_likeness=round(_LIKENESS_SHARE * np.median(likenesses(0))),
        timing_per_lean=int(np.clip(round(2**20 * timing_per_lean), 0, 2**15 - 1)),
        range_per_match=min(round(2**8 * FULL_LEVEL / (usual @ shape)), 2**15 - 1),
        offset_at_match=int(np.clip(round(-means.mean() * 2**16 / FULL_LEVEL), -32767, 32767)),
        most_misfit=round(settling_bins * misfit),
    )
