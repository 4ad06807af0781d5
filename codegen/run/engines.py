"""Compiled C in place of the reference codec, for simulations."""

import threading
from functools import lru_cache

import numpy as np

from codegen.emit.codec_source import portable_codec
from codegen.run.build_directory import BuildDirectory
from codegen.run.firmware import Firmware
from codegen.run.targets.host import HOST
from codegen.run.targets.host_compiler import host_compiler
from pysim.codes.code import Code
from pysim.receivers.base import Receiver
from pysim.support.bits import Ints
from pysim.support.errors import InputError


@lru_cache(maxsize=16)
def _compiled(code: Code, receiver: Receiver, thread: int) -> Firmware:
    """One for each thread, since it holds the encoder's and the receiver's state."""
    with BuildDirectory(HOST, portable_codec(code, receiver).files()) as build_dir:
        return Firmware(build_dir, code, trusted=True)


class FirmwareModem:
    """An `engine` for `error_rates` that runs the generated C."""

    name = "firmware"

    def __init__(self, code: Code, receiver: Receiver) -> None:
        self._firmware = _compiled(code, receiver, threading.get_ident())
        self._firmware.start()

    def send(self, messages: Ints) -> Ints:
        return self._firmware.send(messages)

    def receive(self, readings: Ints) -> Ints:
        n = self._firmware.code.n
        messages = self._firmware.push(readings)[n - 1 :: n]
        return messages[
            np.count_nonzero(messages < 0) :
        ]  # a receiver that lags gives none at first


def has_compiler() -> bool:
    try:
        return bool(host_compiler())
    except InputError:
        return False
