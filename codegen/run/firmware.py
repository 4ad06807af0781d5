"""A compiled codec, called from Python through the harness driver."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from codegen.emit.resources import render
from codegen.run.targets.base import Machine
from codegen.run.workbench import Workbench
from pysim.codes.code import Code
from pysim.support.bits import Ints

UNTOUCHED = 0xC3
_GUARD = 4
_SIZES = (*range(18), 255, 1000)
_HEADER = struct.Struct("<4Q")


class Call(NamedTuple):
    entry: str
    box: bytes
    cases: int = 1


def run_cells(machine: Machine, entry: str, cases: ArrayLike, cell: DTypeLike) -> Ints:
    """Run an entry over an array with one case a row, as many at a time as the box holds."""
    rows = np.asarray(cases).astype(cell)
    step = machine.capacity // max(rows[:1].nbytes, 1)
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        box = machine.run(entry, some.tobytes() + bytes(-some.nbytes % 8), len(some))
        some[:] = np.frombuffer(box, cell, some.size).reshape(some.shape)
    return rows


def buffer_call(
    function: str, data: bytes, room: int, sizes: tuple[int, int] | None = None
) -> Call:
    """`sizes` are the out_size and in_size to claim, if not the true ones.

    The input ends the box, so that reading past it faults.
    """
    around = room + 2 * _GUARD + -(room + len(data)) % 8
    out_size, in_size = sizes or (room, len(data))
    header = _HEADER.pack(_HEADER.size + _GUARD, out_size, _HEADER.size + around, in_size)
    entry = "drive" + function.title().replace("_", "")
    return Call(entry, header + bytes([UNTOUCHED]) * around + data)


class Firmware:
    def __init__(self, bench: Workbench, code: Code, trusted: bool = False) -> None:
        self.code = code
        self.machine = bench.load([f"{code.name}.c"], self.driver(bench, code), trusted)
        box = self.machine.run("driveConstants", bytes(4 * (4 + len(_SIZES))), 1)
        self.n, self.k, self.rx_size, size_bytes, *coded = np.frombuffer(box, "<u4").tolist()
        self.encoded_sizes: dict[int, int] = dict(zip(_SIZES, coded, strict=True))
        self.size_max: int = (1 << 8 * size_bytes) - 1
        self.buffer_room = self.machine.capacity - _HEADER.size - 2 * _GUARD - 7
        """How many bytes the two buffers of a call can hold together."""

    @staticmethod
    def driver(bench: Workbench, code: Code) -> str:
        names = {"sizes": _SIZES, "name": code.name, "NAME": code.name.upper()}
        return render("harness/driver.c", code=code, memory_size=bench.target.memory_size, **names)

    def encode(self, messages: Ints, states: Ints) -> Ints:
        """A row of the codeword and the next state for each case."""
        return run_cells(self.machine, "driveEncode", np.column_stack([messages, states]), "<i8")

    def decode(self, words: Ints) -> Ints:
        return run_cells(self.machine, "driveDecode", words, "<i8")

    def buffer(
        self, function: str, data: bytes, room: int, sizes: tuple[int, int] | None = None
    ) -> tuple[int, bytes, bool]:
        """The result, the output buffer, and whether all around that was left alone."""
        call = buffer_call(function, data, room, sizes)
        box, start = self.machine.run(*call), _HEADER.size + _GUARD
        around = (slice(8, start), slice(start + room, None))
        is_tidy = all(box[part] == call.box[part] for part in around)
        return _HEADER.unpack_from(box)[0], box[start : start + room], is_tidy

    def start(self) -> None:
        """Put the encoder of `send` and the receiver in their initial states."""
        self.machine.run("driveStart", bytes(8), 1)

    def send(self, messages: Ints) -> Ints:
        return run_cells(self.machine, "driveSend", messages, "<i8")

    def push(self, readings: Ints) -> Ints:
        """For each reading, the message that it completed, or -1."""
        return run_cells(self.machine, "driveReceive", readings, "<i4")
