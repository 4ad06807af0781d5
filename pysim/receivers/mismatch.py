"""Whether a receiver that a spec fixes is away from the channel that it was made for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.channel_file import designed_channel
from pysim.channel.channel_keys import MAX_MOLECULES
from pysim.codes.code import Code
from pysim.receivers import SHAPE_KEYS
from pysim.receivers.tracking.receiver import FOLLOWED_GAINS, MAX_DRIFT

# In shares of the largest tap. A shift of 4% in the mean reading can cost a factor of ten.
_SIGNAL_TOLERANCE = 0.02
_NOISE_TOLERANCE = 0.1  # of a reading's deviation, on which the best settings depend weakly
_COMPARED_TAPS = 8


def is_fixed(code: Code) -> bool:
    return any(key not in (*SHAPE_KEYS, "lag") for key, _ in code.receiver)


def with_gain(channel: Channel, gain: float) -> Channel:
    """The channel with so many times the molecules, and the same noise in the sensor."""
    molecules = min(round(channel.molecules * gain), MAX_MOLECULES)
    return replace(channel, molecules=molecules, snr_db=None, noise_std=channel.noise)


def run_at(channel: Channel) -> str:
    """
    >>> run_at(Channel(molecules=1333, memory=0, slot=4 / 3))
    'slots of 1.333 s and 1333 molecules a release'
    """
    slot = f"slots of {channel.slot:.4g} s and " if channel.slot else ""
    return f"{slot}{channel.molecules} molecules a release"


def mismatch(code: Code, channel: Channel, fix: str, is_swept: bool = False) -> Iterator[str]:
    """A caveat, if one is due. A spec with no [channel] is judged by its taps, if it has any."""
    if not is_fixed(code):
        return
    fixed = dict(code.receiver)
    if fixed["kind"] == "tracking":
        if fault := _beyond_the_loops(code, channel):
            yield f"fixed receiver: that of {code.name} {fault}. {fix}"
    elif made_for := designed_channel(code):
        if _differ(code, made_for, channel):
            keys = dict(code.designed_for)
            yield (
                f"fixed receiver: that of {code.name} was made for another channel "
                f"({run_at(made_for)}, memory={keys['memory']}{', --fair' * keys['fair']}). {fix}"
            )
    elif _taps_differ(code, channel):
        yield f"fixed receiver: the taps of {code.name} were made for another channel. {fix}"
    elif is_swept and "taps" not in fixed:
        yield f"fixed receiver: that of {code.name} stays as its spec has it, at every point. {fix}"


def _beyond_the_loops(code: Code, channel: Channel) -> str:
    """What a tracking receiver cannot follow in this channel, if anything."""
    fixed, made_for = dict(code.receiver), designed_channel(code)
    step = 0.5 ** fixed.get("shift", 0)
    if "taps" in fixed:
        expected, rounding = np.array(fixed["taps"][:_COMPARED_TAPS]) * step, step
    elif made_for and "biases" in fixed:
        expected, rounding = made_for.means[:_COMPARED_TAPS], 0
    else:
        return ""
    means = np.pad(channel.means, (0, len(expected)))[: len(expected)]
    gain = means @ expected / (expected @ expected or 1)  # by least squares
    if np.abs(means - gain * expected).max() > gain * rounding + _SIGNAL_TOLERANCE * means.max():
        return "follows the gain, but was made for another pulse shape"
    least, most = FOLLOWED_GAINS
    if not least <= round(gain, 1) <= most:
        return f"follows gains from {least} to {most}, and this channel's is {gain:.2g}"
    if "taps" in fixed and "offset" in fixed:
        old_tail = code.slot_density.mean() * channel.means[len(fixed["taps"]) :].sum()
        drift = channel.baseline + channel.stray_mean + old_tail - fixed["offset"] * step
        if abs(drift) > (reach := MAX_DRIFT * step):
            return f"follows its offset for {reach:.0f} counts, and this one is {drift:+.0f} away"
    return ""


def _differ(code: Code, made_for: Channel, used: Channel) -> bool:
    def levels(channel: Channel) -> list[float]:
        """The first taps, and the mean reading."""
        mean = code.slot_density.mean() * channel.means.sum() + channel.stray_mean
        return [
            *np.pad(channel.means, (0, _COMPARED_TAPS))[:_COMPARED_TAPS],
            channel.baseline + mean,
        ]

    def deviation(channel: Channel) -> float:
        return float(np.sqrt(channel.noise**2 + channel.means.max()))

    moved = np.abs(np.subtract(levels(used), levels(made_for))).max()
    noisier = abs(deviation(used) - deviation(made_for))
    return bool(
        moved > _SIGNAL_TOLERANCE * made_for.means.max()
        or noisier > _NOISE_TOLERANCE * deviation(made_for)
    )


def _taps_differ(code: Code, channel: Channel) -> bool:
    fixed = dict(code.receiver)
    step = 0.5 ** fixed.get("shift", 0)
    taps = np.array(fixed.get("taps", ())) * step
    first = fixed.get("lag", 1)  # the feedback receiver's taps begin after the release's slot
    means = np.pad(channel.means[first:], (0, len(taps)))[: len(taps)]
    return bool((np.abs(taps - means) > step + _SIGNAL_TOLERANCE * channel.means.max()).any())
