"""A compiled link, called from Python through its harness driver."""

import re
import struct

import numpy as np

from codegen.emit.resources import render
from codegen.run.build_directory import BuildDirectory
from codegen.run.errors import FirmwareError
from codegen.run.firmware import Call, run_cells
from pysim.codes.code import Code
from pysim.link.firmware.frame import MAX_PAYLOAD, PREAMBLE
from pysim.support.bits import Ints

JUNK = 0xA5
"""The byte that fills the state and the payload buffer before each init."""
_MAX_FRAME_STEPS, _STEPS_PER_CALL = 1 << 18, 512


def sources_of(code: Code) -> list[str]:
    return [f"{code.name}.c", f"{code.name}_link.c"]


def _agc_field(build_dir: BuildDirectory, code: Code) -> str:
    """The demodulator's `agc_scale` is `range` in a link from 0.2."""
    header = (build_dir.include / f"{code.name}_link.h").read_bytes()
    return "range" if re.search(rb"\bint32_t\s+range\s*;", header) else "agc_scale"


class LinkFirmware:
    room = MAX_PAYLOAD + 1
    """The size of the payload buffer: the longest payload, and a guard byte."""

    def __init__(
        self,
        build_dir: BuildDirectory,
        code: Code,
        has_model: bool = True,
        trusted: bool = False,
        sanitize: bool = False,
    ) -> None:
        self.is_emulated = build_dir.target.is_emulated
        driver = render(
            "harness/link_driver.c",
            name=code.name,
            payload_capacity=self.room,
            memory_size=build_dir.target.memory_size,
            junk=JUNK,
            agc_field=_agc_field(build_dir, code) if has_model else None,
        )
        self.machine = build_dir.load(sources_of(code), driver, trusted, sanitize)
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
        while -1 not in steps[-2 * _STEPS_PER_CALL : -8]:
            if len(steps) > _MAX_FRAME_STEPS:
                raise FirmwareError("its frame never ends")
            steps += run_cells(
                self.machine, "driveStep", np.zeros(_STEPS_PER_CALL), np.int8
            ).tolist()
        return np.array(steps[: steps.index(-1) + 8])

    def listen(self, capacity: int) -> None:
        self.machine.run(*self.listen_call(capacity))

    def push(self, samples: Ints) -> Ints:
        """For each sample, a row: rx_push's result, and a checksum of the tracking loops."""
        return run_cells(self.machine, "drivePush", np.column_stack([samples, samples]), "<i4")

    def deliver(self, samples: Ints, capacity: int) -> list[bytes]:
        """The payloads that a newly initialised receiver delivers."""
        self.listen(capacity)
        # A payload stays valid until the next preamble ends, so collect it every half preamble.
        step, payloads = len(PREAMBLE) * self.samples // 2, []
        for start in range(0, len(samples), step):
            lengths = self.push(samples[start : start + step])[:, 0].tolist()
            payloads += [self.payload(min(length, self.room)) for length in lengths if length >= 0]
        return payloads

    def payload(self, length: int) -> bytes:
        return self.machine.run("drivePayload", bytes(length + 8 - length % 8), length)[:length]
