"""Channel files and the named channels: to a `Channel`, and back."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from pysim.channel.arrivals import ARRIVALS
from pysim.channel.channel import MAX_MEMORY, MAX_READING, Channel
from pysim.support import tomlfile
from pysim.support.errors import InputError, choose
from pysim.support.tomlfile import Keys, Table, validate
from pysim.support.units import parse_quantity

MAX_MOLECULES = 10**12
_NAMED = Path(__file__).parent / "named"
_GEOMETRY = ("diffusion", "radius", "distance")
_NOISE = ("snr_db", "noise_std")
UNITS = {"diffusion": "um^2/s", "radius": "um", "distance": "um", "slot": "s", "snr_db": "dB"}


def _in(key: str = "") -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, unit=UNITS.get(key, "")))


def _listed(value: object) -> object:
    return value.strip("[]() ").replace(",", " ").split() if isinstance(value, str) else value


_Positive = Annotated[float, Field(gt=0, le=1e30)]
_Taps = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1), _in()], ...],
    Field(min_length=1, max_length=MAX_MEMORY + 1),
]


class _ChannelKeys(Keys):
    diffusion: Annotated[_Positive | None, _in("diffusion")] = None
    radius: Annotated[_Positive | None, _in("radius")] = None
    distance: Annotated[_Positive | None, _in("distance")] = None
    slot: Annotated[_Positive | None, _in("slot")] = None
    molecules: Annotated[int, Field(ge=0, le=MAX_MOLECULES), _in()]
    memory: Annotated[int | None, Field(ge=0, le=MAX_MEMORY), _in()] = None
    snr_db: Annotated[float | None, Field(ge=-200, le=1000), _in("snr_db")] = None
    noise_std: Annotated[float | None, Field(ge=0, le=1e12), _in()] = None
    baseline: Annotated[float, Field(ge=0, le=MAX_READING), _in()] = 0.0
    arrivals: str = "gaussian"
    taps: Annotated[_Taps | None, BeforeValidator(_listed)] = None


CHANNEL_KEYS = tuple(_ChannelKeys.model_fields)


def named_channels() -> list[str]:
    """The names that `load_channel` knows without a file."""
    return tomlfile.stored_names(_NAMED)


def load_channel(channel: str | Path | Channel = "paper", **changes: object) -> Channel:
    """A named channel or a channel file, with any of its keys changed.

    >>> load_channel("paper", memory=5, slot="500 ms").slot
    0.5
    """
    if not isinstance(channel, Channel):
        path = tomlfile.locate(channel, _NAMED, "channel")
        name = path.stem if path.parent == _NAMED else path.name
        channel = replace(channel_from_table(tomlfile.read_table(path), str(path)), name=name)
    return changed(channel, changes, channel.name) if changes else channel


def channel_from_table(table: Table, source: str) -> Channel:
    keys = validate(_ChannelKeys, table, source)
    given = {key: value for key, value in keys if value is not None}
    given["arrivals"] = choose(f"{source}: arrivals", keys.arrivals, ARRIVALS)
    if all(key in given for key in _NOISE):
        raise InputError(f"{source}: snr_db and noise_std both set the noise. Remove one.")
    if keys.taps is None:
        for key in (*_GEOMETRY, "slot", "memory"):
            if key not in given:
                raise InputError(f"{source}: {key} is missing. Add it, or give taps = [...].")
        return Channel(**given)
    for key in _GEOMETRY:
        if key in given:
            raise InputError(f"{source}: {key}: taps replace the geometry. Remove one of them.")
    if sum(keys.taps) > 1 + 1e-9:
        raise InputError(
            f"{source}: taps: they add up to {sum(keys.taps):g}, but each is a fraction of one "
            "release. Scale them to at most 1 in all, and raise molecules to match."
        )
    if given.setdefault("memory", len(keys.taps) - 1) >= len(keys.taps):
        raise InputError(
            f"{source}: memory: {len(keys.taps)} taps allow at most {len(keys.taps) - 1}. Lower it."
        )
    return Channel(**given)


def channel_table(channel: Channel) -> Table:
    values = asdict(channel)
    return {key: values[key] for key in CHANNEL_KEYS if values[key] is not None}


def changed(channel: Channel, changes: Mapping[str, object], source: str) -> Channel:
    """The channel with new values, which displace the keys that they exclude."""
    new = tomlfile.lower_keys(dict(changes), source)
    displaced = [*(_NOISE if new.keys() & _NOISE else ())]
    if "taps" in new:
        displaced += [*_GEOMETRY, "memory"]
    kept = {key: value for key, value in channel_table(channel).items() if key not in displaced}
    edits = (*channel.edits, *(f"{key}={value}" for key, value in new.items()))
    result = replace(channel_from_table(kept | new, source), name=channel.name, edits=edits)
    if "slot" in new and result.taps and "taps" not in new:
        if not channel.slot or not result.slot:
            raise InputError(f"{source}: slot: the channel gives taps but not their slot. Add it.")
        return replace(result.stretched(result.slot / channel.slot), slot=result.slot)
    return result
