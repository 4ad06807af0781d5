"""8-bit AVR: compiled by avr-gcc, emulated cycle by cycle by simavr."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cffi

from codegen.emit.resources import render
from codegen.run.errors import FirmwareError, TooLargeError
from codegen.run.targets.base import SIZE_FLAGS, Cost, Emulator, Machine, Target
from codegen.run.targets.image import Image
from codegen.run.targets.tools import compile_object, host_compiler, link_image, run_tool
from pysim.support.errors import InputError

_INSTALL = "On Debian or Ubuntu, run: apt install gcc-avr avr-libc libsimavr-dev"
_RAM_OFFSET = 0x800000  # where avr-gcc's ELF files put the data space
_LEAST_BOX = 96
_RETURN_ADDRESS = 2
_FAULTS = {
    1: "it crashed on the emulator",
    2: "it hung, and was stopped after {limit:,} instructions",
    3: "its stack overflowed",
}


@dataclass(frozen=True)
class Avr(Target):
    flash_size: int
    ram: range
    stack_size: int

    def _compiler(self) -> list[str]:
        if not shutil.which("avr-gcc"):
            raise InputError(f"The target {self.name} needs avr-gcc. {_INSTALL}")
        return ["avr-gcc", f"-mmcu={self.name}"]

    def compile(self, source: Path, include: Path, folder: Path) -> Path:
        try:
            return compile_object([*self._compiler(), *SIZE_FLAGS], source, include, folder)
        except FirmwareError as error:
            raise self._explained(error) from None

    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        try:
            return link_image([*self._compiler(), "-nostartfiles"], objects, roots)
        except FirmwareError as error:
            raise self._explained(error) from None

    def _explained(self, error: FirmwareError) -> FirmwareError:
        if any(words in str(error) for words in ("too large", "not fit in region", "not within")):
            return TooLargeError(f"it does not fit the {self.name}")
        return error

    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        objects = [self.compile(source, include, folder) for source in sources]
        return _Simavr(self, Image.read(self.link(objects, entries)))


@cache
def _shim() -> tuple[Any, Any]:
    prefixes = ("/usr", "/usr/local", "/opt/homebrew")
    found = [p for p in prefixes if Path(p, "include/simavr/sim_avr.h").exists()]
    if not found:
        raise InputError(f"Emulating an AVR needs simavr. {_INSTALL}")
    ffi = cffi.FFI()
    ffi.cdef(
        "void *shim_open(const char *); void shim_close(void *);"
        "uint8_t *shim_flash(void *); uint8_t *shim_data(void *);"
        "int shim_call(void *, uint32_t, uint16_t *, unsigned, uint64_t, uint32_t, uint32_t *);"
    )
    with tempfile.TemporaryDirectory(prefix="molcodec-") as folder:
        source, library = Path(folder, "shim.c"), Path(folder, "shim.so")
        source.write_text(render("harness/simavr_shim.c"))
        paths = [f"-I{found[0]}/include/simavr", f"-L{found[0]}/lib"]
        try:
            flags = ["-O2", "-shared", "-fPIC", *paths]
            run_tool([*host_compiler(), *flags, source, "-lsimavr", "-o", library])
        except FirmwareError as error:
            raise InputError(f"simavr cannot be used: {error}\n{_INSTALL}") from None
        return ffi, ffi.dlopen(str(library))


def _open_core(shim: Any, name: str) -> Any:
    """simavr prints to stdout as it starts a core, which would spoil --json."""
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    libc = cffi.FFI()
    libc.cdef("int fflush(void *);")
    try:
        os.dup2(nowhere, 1)
        return shim.shim_open(name.encode())
    finally:
        libc.dlopen(None).fflush(libc.NULL)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)


class _Simavr(Emulator):
    """RAM holds the firmware's variables, then the memory, the box and the stack."""

    def __init__(self, target: Avr, image: Image) -> None:
        self._memory = target.ram.start + image.ram
        self._stack_floor = target.ram.stop - target.stack_size
        self.capacity = (self._stack_floor - self._memory - target.memory_size) // 8 * 8
        if image.flash > target.flash_size - 2 or self.capacity < _LEAST_BOX:
            raise TooLargeError(
                f"with the test harness it takes {image.flash} bytes of flash and {image.ram} of "
                f"static RAM, too much for the {target.name}"
            )
        self._ffi, self._shim = _shim()
        self._symbols, self._core = image.symbols, _open_core(self._shim, target.name)
        if not self._core:
            raise InputError(f"This simavr does not know the {target.name}. {_INSTALL}")
        flash = self._ffi.buffer(self._shim.shim_flash(self._core), target.flash_size)
        self._data = self._ffi.buffer(self._shim.shim_data(self._core), target.ram.stop)
        for address, content in image.contents:
            if address < 2 * _RAM_OFFSET and address & 0x7F0000 == 0:
                space, start = (self._data if address & _RAM_OFFSET else flash), address & 0xFFFF
                space[start : start + len(content)] = content

    def _call(self, entry: str, box: bytes, count: int, watched: int) -> tuple[bytes, Cost]:
        start, limit = self._stack_floor - len(box), self.step_limit(count)
        self._data[start : self._stack_floor] = box
        cost, arguments = self._ffi.new("uint32_t[3]"), [start, self._memory, count]
        fault = self._shim.shim_call(
            self._core, self._symbols[entry], arguments, self._stack_floor, limit, watched, cost
        )
        if fault:
            raise FirmwareError(_FAULTS[fault].format(limit=limit))
        spent = Cost(instructions=cost[0], cycles=cost[1], stack=cost[2] + _RETURN_ADDRESS)
        return self._data[start : self._stack_floor], spent

    def run(self, entry: str, box: bytes, count: int) -> bytes:
        return self._call(entry, box, count, watched=1)[0]  # no instruction is at an odd address

    def meter(self, entry: str, box: bytes, count: int, function: str) -> Cost:
        return self._call(entry, box, count, self._symbols[function])[1]

    def close(self) -> None:
        self._shim.shim_close(self._core)


ATTINY85 = Avr("attiny85", 144, 512, flash_size=8192, ram=range(0x60, 0x260), stack_size=136)
ATMEGA328P = Avr("atmega328p", 256, 1024, flash_size=32768, ram=range(0x100, 0x900), stack_size=384)
