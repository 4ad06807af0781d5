"""A receiver trained on the known slots of a recording."""

import math
from dataclasses import replace

import numpy as np

from pysim.link.firmware.replay_receiver import EVIDENCE_SHIFT, NEVER_ENOUGH, ReplayReceiver
from pysim.link.firmware.settings import (
    BIN_TICKS,
    COUNT,
    LEAST_RANGE,
    MOST_RANGE,
    MOST_TAPS,
    PREDICTORS,
)
from pysim.link.sensor import AlignedRecording
from pysim.link.training.alignment import USUAL_CLOCK_ERROR
from pysim.link.training.quantising import Doubt, Levels
from pysim.link.training.signal import Timing
from pysim.link.training.whitened_response import (
    TrainingSet,
    WhitenedResponse,
    best_response,
    fit_response,
)

CLOCKS = ("auto", "fixed", "follow")
_GROWTHS = np.arange(-2, 2.1, 0.25)
_RECENCY = 1.0  # the last slot counts e^this times the first, being nearer to what follows
_DOUBT = Doubt(0.1, 0.002, 0.1, phase_step=0.006, drift_step=3e-5, gain_step=0.006)
_LEAST_DRIFT_DOUBT = 2e-4
_DRIFT_MARGIN = 2  # real timing errors are not independent, so Fisher's deviation is too small
# A testbed's delay wanders slowly, so a long training holds no more independent timing errors.
_INDEPENDENT_ERRORS = 48
# A testbed whose gain grew in the training has not settled: its gain and its delay will wander too.
_GAIN_STEP_A_GROWTH, _PHASE_STEP_A_GROWTH = 1, 2
# A held clock starts to follow at a mean timing error of so many slots, and so many deviations.
_LEAST_LEAN, _LEAN_DEVIATIONS = 0.06, 2


def train_receiver(aligned: AlignedRecording, clock: str) -> tuple[ReplayReceiver, Levels]:
    training = _training_set(aligned)
    timing, deviation = _measured_timing(training, aligned.timing)
    cautious = deviation * math.sqrt(max(len(training.slots) / _INDEPENDENT_ERRORS, 1))
    is_nominal = _is_nominal(timing, cautious, aligned.nominal)
    is_held = clock == "fixed" or (clock == "auto" and is_nominal)
    # The less sure the measurement, the nearer to the nominal slot the clock starts.
    trust = 0 if is_held else 1 / (1 + (_DRIFT_MARGIN * deviation / USUAL_CLOCK_ERROR) ** 2)
    slot, count = aligned.nominal + trust * (timing.slot - aligned.nominal), len(training.slots)
    start = timing.start + (timing.slot - slot) * count / 2
    levels = Levels(best_response(training, slot, start - 2 * slot, start + 4 * slot))

    growth = abs(training.growth) / count
    doubt = _DOUBT._replace(
        drift=min(max(_DRIFT_MARGIN * deviation, _LEAST_DRIFT_DOUBT), _DOUBT.drift),
        phase_step=max(_DOUBT.phase_step, _PHASE_STEP_A_GROWTH * growth),
        gain_step=max(_DOUBT.gain_step, _GAIN_STEP_A_GROWTH * growth),
    )
    lean_deviation = math.sqrt(0.5 ** (EVIDENCE_SHIFT + 1) / levels.timing_information)
    most_lean = max(_LEAST_LEAN, _LEAN_DEVIATIONS * lean_deviation)
    enough = NEVER_ENOUGH if clock == "fixed" else round(2**15 * most_lean)
    most_evidence = min(enough, NEVER_ENOUGH)
    return _started(levels, doubt, is_held, most_evidence), levels


def _training_set(aligned: AlignedRecording) -> TrainingSet:
    """With the steady growth of the gain that fits it best."""
    count = len(aligned.known)
    importance = np.exp(_RECENCY * np.arange(count) / count) * (np.arange(count) > 0)
    steady = TrainingSet(aligned.signal, aligned.known, importance / importance.mean())
    grown = (replace(steady, growth=float(growth)) for growth in _GROWTHS)
    return min(grown, key=lambda training: fit_response(training, aligned.timing).cost)


def _measured_timing(training: TrainingSet, rough: Timing) -> tuple[Timing, float]:
    """The likeliest slot length, and its relative deviation: √(12/(I·N³)) for N slots."""
    count = len(training.slots)
    even = replace(training, importance=np.ones(count))

    def fit(slip: float) -> WhitenedResponse:
        """With the slots adding up to so many slots more, about the middle one."""
        extra = rough.slot * slip / count
        return fit_response(even, Timing(rough.start - extra * count / 2, rough.slot + extra))

    best = min(map(fit, np.linspace(-0.6, 0.6, 49)), key=lambda each: each.deviance)
    return best.timing, math.sqrt(12 / (Levels(best).timing_information * count**3))


def _is_nominal(timing: Timing, deviation: float, nominal: float) -> bool:
    """Whether an exact clock explains the measured one better than a usual error would."""

    def log_density(spread: float) -> float:
        return -(((timing.slot / nominal - 1) / spread) ** 2) / 2 - math.log(spread)

    return log_density(deviation) > log_density(math.hypot(deviation, USUAL_CLOCK_ERROR))


def _started(levels: Levels, doubt: Doubt, is_held: bool, most_evidence: int) -> ReplayReceiver:
    """Set to start in step with the training slots, and at their first gain."""
    fit = levels.fit
    (start, slot), known = fit.timing, fit.training.slots.tolist()
    settings = levels.settings(doubt, slot)
    # The first bin has only half its triangle, and the next few fill the predictor.
    first_bins = PREDICTORS + 1
    first_centre = start - (first_bins - 1) * slot / 2
    missed = min(max(math.ceil(-first_centre / slot), 0), len(known) - 1)
    first_centre += missed * slot
    skip, gain = max(math.ceil(first_centre - 0.5), 0), float(fit.training.gains[missed])
    return ReplayReceiver(
        settings,
        training=tuple(known[missed:]),
        slots_before=sum(bit << age for age, bit in enumerate(known[:missed][::-1][:MOST_TAPS])),
        skip=skip,
        first_bins=first_bins,
        first_phase=min(round((skip + 0.5 - first_centre) * settings.sample_ticks), BIN_TICKS // 2),
        first_offset=round((fit.offset + gain * levels.mean) * COUNT),
        first_range=int(np.clip(gain * levels.range, LEAST_RANGE, MOST_RANGE)),
        clock_starts_held=is_held,
        most_evidence=most_evidence,
    )
