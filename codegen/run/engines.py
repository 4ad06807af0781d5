"""Compiled C in place of the reference codec, for simulations."""

import copy
from functools import lru_cache

import numpy as np

from codegen.emit.codec_source import portable_codec
from codegen.run.build_directory import BuildDirectory
from codegen.run.firmware import Firmware
from codegen.run.targets.host import HOST
from codegen.run.targets.host_compiler import host_compiler
from codegen.run.targets.library import Library
from pysim.codes.code import Code
from pysim.receivers.base import Receiver
from pysim.support.bits import Ints
from pysim.support.errors import InputError


@lru_cache(maxsize=16)
def _compiled(code: Code, receiver: Receiver) -> Firmware:
    with BuildDirectory(HOST, portable_codec(code, receiver).files()) as build_dir:
        return Firmware(build_dir, code, trusted=True)


class FirmwareModem:
    """An `engine` for `error_rates` that runs the generated C, compiled for this machine.

    `error_rates(..., engine="firmware")` uses it. Each modem has a state of its own, and starts
    from the initial one. Those of one code and receiver share the compiled C, so they cost little.

    Args:
        code: A code, from `load_code`.
        receiver: Its receiver, from `fit_receiver`.

    Raises:
        InputError: There is no C compiler.
        FirmwareError: The C did not compile.

    Example:
        >>> import numpy as np
        >>> from molcodec import fit_receiver, load_channel, load_code
        >>> code = load_code("repetition3")
        >>> modem = FirmwareModem(code, fit_receiver(code, load_channel("paper")))
        >>> modem.send(np.array([1, 0])).tolist()
        [7, 0]
        >>> modem.receive(np.array([900, 900, 0, 0, 0, 0])).tolist()
        [1, 0]
    """

    name = "firmware"

    def __init__(self, code: Code, receiver: Receiver) -> None:
        self._firmware = copy.copy(_compiled(code, receiver))
        assert isinstance(self._firmware.machine, Library)
        self._firmware.machine = self._firmware.machine.with_own_memory()
        self._firmware.start()

    def send(self, messages: Ints) -> Ints:
        """The codeword for each message, with its first slot in the highest of n bits."""
        return self._firmware.send(messages)

    def receive(self, readings: Ints) -> Ints:
        """The messages decided so far, given the next readings: n for each word."""
        n = self._firmware.code.n
        messages = self._firmware.push(readings)[n - 1 :: n]
        undecided = np.count_nonzero(messages < 0)  # a receiver with a delay gives none at first
        return messages[undecided:]

    @staticmethod
    def is_available() -> bool:
        """Whether this machine has a C compiler."""
        try:
            return bool(host_compiler())
        except InputError:
            return False
