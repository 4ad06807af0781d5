"""Whether a receiver that a spec fixes is away from the channel that it was made for."""

from collections.abc import Iterator

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.channel_file import designed_channel
from pysim.codes.code import Code
from pysim.receivers import SHAPE_KEYS

# In shares of the largest tap. A shift of 4% in the mean reading can cost a factor of ten.
_SIGNAL_TOLERANCE = 0.02
_NOISE_TOLERANCE = 0.1  # of a reading's deviation, on which the best settings depend weakly
_COMPARED_TAPS = 8


def is_fixed(code: Code) -> bool:
    return any(key not in SHAPE_KEYS for key, _ in code.receiver)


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
    if made_for := designed_channel(code):
        if _differ(code, made_for, channel):
            keys = dict(code.designed_for)
            yield (
                f"fixed receiver: that of {code.name} was made for another channel "
                f"({run_at(made_for)}, memory={keys['memory']}{', --fair' * keys['fair']}). {fix}"
            )
    elif _taps_differ(code, channel):
        yield f"fixed receiver: the taps of {code.name} were made for another channel. {fix}"
    elif is_swept and "taps" not in dict(code.receiver):
        yield f"fixed receiver: that of {code.name} stays as its spec has it, at every point. {fix}"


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
    means = np.pad(channel.means[1:], (0, len(taps)))[: len(taps)]
    return bool((np.abs(taps - means) > step + _SIGNAL_TOLERANCE * channel.means.max()).any())
