"""What runs the encoder and the receiver in a simulation."""

import pkgutil
from collections.abc import Callable
from typing import Protocol

from pysim.codes.code import Code
from pysim.codes.codec import Encoder
from pysim.receivers.base import Receiver
from pysim.support.bits import Ints
from pysim.support.errors import choose


class Modem(Protocol):
    """An encoder and a receiver, each from its initial state."""

    name: str

    def send(self, messages: Ints) -> Ints: ...

    def receive(self, readings: Ints) -> Ints: ...


Engine = Callable[[Code, Receiver], Modem]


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
    if receiver.is_vectorised or not pkgutil.resolve_name("codegen.run.engines:has_compiler")():
        return ReferenceModem(code, receiver)
    return find_engine("firmware")(code, receiver)


# By name, since the model must load and work without `codegen` and its compiler.
_BUILT_IN = {
    "auto": f"{__name__}:fastest_modem",
    "reference": f"{__name__}:ReferenceModem",
    "firmware": "codegen.run.engines:FirmwareModem",
}


def find_engine(engine: str | Engine) -> Engine:
    if callable(engine):
        return engine
    found: Engine = pkgutil.resolve_name(_BUILT_IN[choose("--engine", engine, _BUILT_IN)])
    return found


def built_in_name(engine: Engine) -> str | None:
    """None for a user's own, which may give any results."""
    home = f"{getattr(engine, '__module__', '')}:{getattr(engine, '__qualname__', '')}"
    return next((name for name, its_home in _BUILT_IN.items() if its_home == home), None)
