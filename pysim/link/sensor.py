"""A recording as a board's sensor would give it: 16-bit samples, at a rate the tracker takes."""

import math
from dataclasses import dataclass

import numpy as np

from pysim.channel.channel import MAX_READING
from pysim.link.equaliser import Lesson, Signal, Timing
from pysim.link.locating import locate
from pysim.link.tracker import LEAST_SAMPLES, MOST_SAMPLES
from pysim.link.training import smoothed
from pysim.recordings.recording import Recording
from pysim.support.bits import Ints
from pysim.support.errors import InputError

LEAST_TRAINING = 24
HISTORY = 3
_POOR_LOSS = 0.35


@dataclass(frozen=True, eq=False)
class Sensor:
    """Sample i stands for the value zero + sample·count, at the time start + i·step."""

    samples: Ints
    zero: float
    count: float
    start: float
    step: float

    @classmethod
    def of(cls, recording: Recording, samples_per_slot: float) -> "Sensor":
        values, step = recording.values, recording.step
        if samples_per_slot > 0.95 * MOST_SAMPLES:
            merged = math.ceil(samples_per_slot / (0.95 * MOST_SAMPLES))
            values = values[: len(values) // merged * merged].reshape(-1, merged).mean(axis=1)
            step *= merged
        elif samples_per_slot < 1.05 * LEAST_SAMPLES:
            repeats = math.ceil(1.05 * LEAST_SAMPLES / samples_per_slot)
            values, step = np.repeat(values, repeats), step / repeats
        low, high = np.quantile(values[:: len(values) // 100_000 + 1], [0.001, 0.999])
        if low == high:
            low, high = values.min(), values.max()
        zero, count = 0.0, 1.0
        # ADC counts stay as they are. Other values fill most of the range; spikes are clipped.
        if low < 0 or high > MAX_READING or high - low < 20:
            count = float(high - low) / 40_000 or 1.0
            zero = float(low) - 8000 * count
        samples = np.clip(np.rint((values - zero) / count), 0, MAX_READING).astype(np.uint16)
        return cls(samples, zero, count, recording.start, step)


@dataclass(frozen=True, eq=False)
class Sighting:
    """Known slots, found in a recording."""

    sensor: Sensor
    lesson: Lesson
    timing: Timing
    warnings: list[str]


def find_slots(recording: Recording, slot: float, sent: Ints, train: int) -> Sighting:
    """Only the first `train` slots are looked at; the rest must merely have room."""
    if not LEAST_TRAINING <= train <= len(sent):
        raise InputError(
            f"--train: {train} slots will not do. Training needs at least {LEAST_TRAINING}, and "
            f"--sent gives {len(sent)}."
        )
    known = sent[:train]
    if np.count_nonzero(np.diff(known.astype(int))) < 4:
        raise InputError(
            f"--sent: the first {train} slots hardly change. Train on a mix of 0s and 1s."
        )
    sensor = Sensor.of(recording, recording.samples_in(slot, len(sent)))
    nominal = slot / sensor.step
    # Later slots count for more, being nearer to what follows; the first have no past.
    importance = np.exp(np.arange(train) / train) * (np.arange(train) >= 2)
    lesson = Lesson(
        Signal(smoothed(sensor.samples, nominal)), known, HISTORY, importance / importance.sum()
    )
    timing, loss = locate(lesson, nominal)
    warning = (
        f"The known slots fit the recording poorly (error {loss:.2f}, where 1 is no fit at all). "
        "Check --slot and --sent."
    )
    return Sighting(sensor, lesson, timing, [warning] * (loss > _POOR_LOSS))
