"""What runs the encoder and the receiver in a simulation.

The model has the reference engine. `codegen` supplies the one that runs the generated C, through
an entry point in pyproject.toml, so that the model need not import it.
"""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoints, distribution
from typing import Protocol

from pysim.codes.code import Code
from pysim.codes.codec import Encoder
from pysim.receivers.base import Receiver
from pysim.support.bits import Ints
from pysim.support.errors import InputError, choose, warn


class Modem(Protocol):
    """An encoder and a receiver, each from its initial state."""

    name: str

    def send(self, messages: Ints) -> Ints: ...

    def receive(self, readings: Ints) -> Ints: ...


Engine = Callable[[Code, Receiver], Modem]


class CompiledEngine(Protocol):
    """What the entry point `firmware` names."""

    def __call__(self, code: Code, receiver: Receiver) -> Modem: ...

    def is_available(self) -> bool: ...


class ReferenceModem:
    name = "reference"

    def __init__(self, code: Code, receiver: Receiver) -> None:
        self._encoder, self._listener = Encoder(code), receiver.start(code)

    def send(self, messages: Ints) -> Ints:
        return self._encoder.encode(messages)

    def receive(self, readings: Ints) -> Ints:
        return self._listener(readings)


def fastest_modem(code: Code, receiver: Receiver) -> Modem:
    """The C for a receiver that Python must run word by word, if there is a compiler."""
    if receiver.is_vectorised or not _can_run_c():
        return ReferenceModem(code, receiver)
    return _firmware_engine()(code, receiver)


_OWN: dict[str, Engine] = {"auto": fastest_modem, "reference": ReferenceModem}
_warn_once = cache(warn)


@cache
def _entry_points() -> EntryPoints:
    return distribution("molcodec").entry_points.select(group="molcodec.engines")


def own_packages() -> set[str]:
    """The model's package, and those that supply engines."""
    modules = [__name__, *(entry.module for entry in _entry_points())]
    return {module.partition(".")[0] for module in modules}


def _can_run_c() -> bool:
    try:
        return _firmware_engine().is_available()
    except InputError as error:
        _warn_once(str(error))
        return False


@cache
def _firmware_engine() -> CompiledEngine:
    if "firmware" not in _entry_points().names:
        raise InputError(
            "no firmware engine: molcodec's code is newer than its installation, so simulations "
            "cannot run the C. Install it again: in a checkout, with `pip install -e .`"
        )
    engine: CompiledEngine = _entry_points()["firmware"].load()
    return engine


def find_engine(engine: str | Engine) -> Engine:
    if callable(engine):
        return engine
    name = choose("--engine", engine, [*_OWN, "firmware"])
    return _OWN[name] if name in _OWN else _firmware_engine()


def built_in_name(engine: Engine) -> str | None:
    """None for a user's own, which may give any results."""
    for name, own in _OWN.items():
        if engine is own:
            return name
    home = f"{getattr(engine, '__module__', '')}:{getattr(engine, '__qualname__', '')}"
    return next((entry.name for entry in _entry_points() if entry.value == home), None)
