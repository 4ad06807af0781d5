"""A link's settings for a channel, from simulated frames."""

from dataclasses import replace

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.waveform import sampled
from pysim.codes.code import Code
from pysim.link.equaliser import Lesson, Signal, Timing
from pysim.link.link import (
    HUNTED_SLOTS,
    SHAPE_BINS,
    SIZE_FLOOR,
    Link,
    frame_slots,
    hunting_bin,
    prime,
)
from pysim.link.tracker import COUNT, LEAST_SAMPLES, MOST_SAMPLES, SWINGS, Tracker, Tuning
from pysim.link.training import smoothed, train
from pysim.support.bits import Floats, Ints
from pysim.support.errors import InputError

_SEED = 0x6C696E6B
_HISTORY = 2
# The hunt leaves the clock up to a quarter slot off, so a link must bear more and move faster.
_JITTER, _MOST_DELAY = 0.15, 2048
_FRAMES = 48
_QUIET_SLOTS = 64
_SHAPE_PEAK = 7
_LEAST_LIKENESS = 0.7


def fit_link(code: Code, channel: Channel, samples: int) -> Link:
    if not LEAST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(
            f"--samples: {samples} will not do. Give {LEAST_SAMPLES} to {MOST_SAMPLES} in a slot."
        )
    rng, quiet = np.random.default_rng(_SEED), np.zeros(_QUIET_SLOTS, np.uint8)
    frames = [np.concatenate([quiet, frame_slots(code, rng.bytes(4))]) for _ in range(_FRAMES)]
    slots, length = np.concatenate(frames), len(frames[0])
    readings = sampled(channel, slots, samples, rng)
    counted = np.arange(len(slots)) % length >= _QUIET_SLOTS + HUNTED_SLOTS
    lesson = Lesson(
        Signal(smoothed(readings, samples)), slots, _HISTORY, counted / counted.sum(), _JITTER
    )
    ends = (channel.fractions.argmax() + np.arange(0, 3.01, 0.125)) * samples
    losses = lesson.fit(ends, samples).loss
    if losses.min() > 0.5:
        raise InputError(
            f"{channel.name}: too noisy or too slow for a link: single slots cannot be told "
            "apart. Use more molecules or a longer slot."
        )
    timing = Timing(float(ends[losses.argmin()]), samples)
    locks = timing.end + samples * (
        np.arange(_FRAMES - 1) * length + _QUIET_SLOTS + HUNTED_SLOTS - 1
    )
    views = np.array([_hunters_view(readings, samples, lock) for lock in locks])
    base, unit = views[:, :2].mean(axis=0) / COUNT
    bins = views[:, 2:]
    shape = bins.mean(axis=0) - bins.mean()
    shape = np.rint(shape * _SHAPE_PEAK / np.abs(shape).max())
    usual = np.median(bins @ shape / (SIZE_FLOOR + np.abs(bins).sum(axis=1)))
    return Link(
        samples,
        slot_us=min(round(1e6 * (channel.slot or 1)), (1 << 31) - 1),
        tuning=replace(train(lesson, timing, base, unit), most_delay=_MOST_DELAY),
        shape=tuple(shape.astype(int).tolist()),
        least_match=min(round(16 * _LEAST_LIKENESS * usual), 39),
    )


def _hunters_view(readings: Ints, samples: int, lock: float) -> Floats:
    """The base and usual swing when the hunt should lock, and the bins matched just before."""
    tuning, count = Tuning.at(samples), 2 * (HUNTED_SLOTS + _QUIET_SLOTS // 2)
    start = lock - count * samples / 2
    tracker = Tracker(tuning, tuning.bin_ticks + round(start % 1 * tuning.sample_ticks))
    prime(tracker, int(readings[int(start)]))
    heard = readings[int(start) : int(lock) + 1].tolist()
    bins = [hunting_bin(tracker) for sample in heard if tracker.take(sample)]
    return np.array(
        [tracker.base, tracker.range / SWINGS, *bins[count - 2 :: -1][:SHAPE_BINS]], float
    )
