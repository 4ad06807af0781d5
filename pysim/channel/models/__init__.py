"""How a release reaches the sensor: a file for each physical model. Imports `support`."""

from collections.abc import Mapping
from typing import Any

from pysim.channel.models.absorbing import Absorbing
from pysim.channel.models.base import Model
from pysim.channel.models.degrading import Degrading
from pysim.channel.models.drift import Drift
from pysim.channel.models.partly_absorbing import PartlyAbsorbing
from pysim.channel.models.passive import Passive

DEFAULT_MODEL = "absorbing"
MODELS: dict[str, tuple[type[Model], ...]] = {
    DEFAULT_MODEL: (Absorbing, Degrading, PartlyAbsorbing),
    "drift": (Drift,),
    "passive": (Passive,),
}
"""The classes for each value of `model`. Each has all the keys of the one before it, and more."""
PHYSICAL_KEYS = tuple(dict.fromkeys(key for each in MODELS.values() for key in each[-1].names()))


def model_for(name: str, keys: Mapping[str, Any]) -> Model:
    """The simplest class of that name which has all the physical keys that are given."""
    given = {key: keys[key] for key in PHYSICAL_KEYS if keys.get(key) is not None}
    return next(kind for kind in MODELS[name] if given.keys() <= set(kind.names()))(**given)
