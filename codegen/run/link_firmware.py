"""A compiled link, called from Python through its harness driver."""

import struct

import numpy as np

from codegen.emit.resources import render
from codegen.run.errors import FirmwareError
from codegen.run.firmware import Call, run_cells
from codegen.run.workbench import Workbench
from pysim.codes.code import Code
from pysim.link.firmware.frame import MAX_PAYLOAD, PREAMBLE
from pysim.support.bits import Ints

JUNK = 0xA5
"""What fills the state and the payload's room before each init."""
_LONGEST_FRAME, _STEPS = 1 << 18, 512


def sources_of(code: Code) -> list[str]:
    return [f"{code.name}.c", f"{code.name}_link.c"]


class LinkFirmware:
    room = MAX_PAYLOAD + 1
    """The longest payload, and a guard."""

    def __init__(
        self,
        bench: Workbench,
        code: Code,
        has_model: bool = True,
        trusted: bool = False,
        sanitize: bool = False,
    ) -> None:
        self.is_emulated = bench.target.is_emulated
        driver = render(
            "harness/link_driver.c",
            name=code.name,
            room=self.room,
            memory_size=bench.target.memory_size,
            junk=JUNK,
            has_model=has_model,
        )
        self.machine = bench.load(sources_of(code), driver, trusted, sanitize)
        self.tx_size, self.rx_size, self.samples = struct.unpack(
            "<3I4x", self.machine.run("driveSizes", bytes(16), 1)
        )

    @staticmethod
    def send_call(payload: bytes) -> Call:
        return Call("driveSend", payload + bytes(8 - len(payload) % 8), len(payload))

    @staticmethod
    def listen_call(capacity: int) -> Call:
        return Call("driveListen", bytes(8), capacity)

    def send(self, payload: bytes) -> Ints:
        """What each step returns, up to the first -1 and a few steps beyond."""
        self.machine.run(*self.send_call(payload))
        steps: list[int] = []
        while -1 not in steps[-2 * _STEPS : -8]:
            if len(steps) > _LONGEST_FRAME:
                raise FirmwareError("its frame never ends")
            steps += run_cells(self.machine, "driveStep", np.zeros(_STEPS), np.int8).tolist()
        return np.array(steps[: steps.index(-1) + 8])

    def listen(self, capacity: int) -> None:
        self.machine.run(*self.listen_call(capacity))

    def push(self, samples: Ints) -> Ints:
        """A row of the result and a digest of the loops for each sample."""
        return run_cells(self.machine, "drivePush", np.column_stack([samples, samples]), "<i4")

    def deliver(self, samples: Ints, capacity: int) -> list[bytes]:
        """The payloads that a fresh receiver hands over."""
        self.listen(capacity)
        step, payloads = len(PREAMBLE) * self.samples // 2, []  # a payload lasts for a preamble
        for start in range(0, len(samples), step):
            lengths = self.push(samples[start : start + step])[:, 0].tolist()
            payloads += [self.payload(min(length, self.room)) for length in lengths if length >= 0]
        return payloads

    def payload(self, length: int) -> bytes:
        return self.machine.run("drivePayload", bytes(length + 8 - length % 8), length)[:length]
