"""8-bit AVR: compiled by avr-gcc or the user's compiler, emulated cycle by cycle by simavr."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cffi

from codegen.emit.resources import render
from codegen.run.errors import FirmwareError, TooLargeError
from codegen.run.targets.base import SIZE_FLAGS, Cost, Emulator, Machine, Target
from codegen.run.targets.chips import AVR
from codegen.run.targets.compiler import Compiler
from codegen.run.targets.host_compiler import host_compiler, warn_of_cross_cc
from codegen.run.targets.image import Image
from codegen.run.targets.scratch import scratch_folder
from codegen.run.targets.tools import compile_object, link_image, run_tool
from pysim.support.errors import InputError

_INSTALL = "On Debian or Ubuntu, run: apt install gcc-avr avr-libc libsimavr-dev"
_RAM_OFFSET = 0x800000  # where avr-gcc's ELF files put the data space
# The I/O buffer is mapped above the chip's RAM: it uses none, and an overrun can be detected.
_IO_BUFFER, _IO_BUFFER_SIZE = 0x4000, 0x2800
_NEAR_FLASH = 1 << 16  # what a 16-bit pointer reaches
_FLASH_PADDING_BYTES = 72_000  # pushes the codec's tables past _NEAR_FLASH
_FAULTS = {
    1: "it crashed on the emulator",
    2: "it hung, and was stopped after {limit:,} instructions",
    3: "its stack overflowed",
    4: "it crashed on the emulator, by an out-of-bounds memory access",
}


@dataclass(frozen=True)
class Avr(Target):
    flash_size: int
    ram: range
    least_stack: int
    architecture = AVR

    @property
    def buffer_room(self) -> int:
        return len(self.ram) - 32  # 32 bytes is the least stack that a call needs

    def usual_compiler(self) -> Compiler:
        warn_of_cross_cc()
        return self._avr_gcc()

    def _avr_gcc(self) -> Compiler:
        if not shutil.which("avr-gcc"):
            raise InputError(f"The target {self.name} needs avr-gcc. {_INSTALL}")
        return Compiler(("avr-gcc",), self.chip_flags("gcc"))

    def chip_flags(self, family: str) -> tuple[str, ...]:
        if family == "zig":
            return (
                "--target=avr-freestanding-none",
                f"-mcpu={self.name}",
                "-fno-sanitize=undefined",
            )
        return ("--target=avr",) * (family == "clang") + (f"-mmcu={self.name}",)

    def _gcc(self) -> list[str]:
        """clang has no linker, helper routines or headers of its own for an AVR."""
        is_gcc = self.user_compiler and self.user_compiler.is_gcc
        return (self.compiler if is_gcc else self._avr_gcc()).command()

    def compile(self, source: Path, include: Path, folder: Path) -> Path:
        try:
            return super().compile(source, include, folder)
        except FirmwareError as error:
            raise self._explained(error) from None

    def link(self, objects: Sequence[Path], roots: Sequence[str]) -> Path:
        try:
            return link_image([*self._gcc(), "-nostartfiles"], objects, roots)
        except FirmwareError as error:
            raise self._explained(error) from None

    def _explained(self, error: FirmwareError) -> FirmwareError:
        if any(words in str(error) for words in ("too large", "not fit in region", "not within")):
            return TooLargeError(f"it does not fit the {self.name}")
        return error

    def load(
        self, sources: Sequence[Path], include: Path, entries: Sequence[str], folder: Path
    ) -> Machine:
        objects = []
        if self.flash_size > _NEAR_FLASH:
            padding = folder / "harness-padding.c"
            padding.write_text(render("harness/avr_flash_padding.c", size=_FLASH_PADDING_BYTES))
            objects.append(compile_object([*self._gcc(), *SIZE_FLAGS], padding, include, folder))
            entries = [*entries, "flashPadding"]
        objects += [self.compile(source, include, folder) for source in sources]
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
        "typedef struct { uint32_t entry, watched; uint64_t limit;"
        "uint16_t io_buffer, memory, count, io_size, stack_floor, stack_top; } shim_request;"
        "int shim_call(void *, const shim_request *, uint32_t *);"
    )
    with scratch_folder() as folder:
        source, library = folder / "shim.c", folder / "shim.so"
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
    """RAM holds, from the bottom: static variables, the driver's `struct memory`, the stack."""

    capacity = _IO_BUFFER_SIZE

    def __init__(self, target: Avr, image: Image) -> None:
        self._memory, self._stack_top = target.ram.start + image.ram, target.ram.stop - 1
        self._stack_floor = self._memory + target.memory_size
        stack_size = target.ram.stop - self._stack_floor
        if image.flash > target.flash_size - 2 or stack_size < target.least_stack:
            raise TooLargeError(
                f"with the test harness it takes {image.flash} bytes of flash and {image.ram} of "
                f"static RAM, too much for the {target.name}"
            )
        self.slowdown = target.compiler.slowdown
        self._ffi, self._shim = _shim()
        self._symbols, self._core = image.symbols, _open_core(self._shim, target.name)
        if not self._core:
            raise InputError(f"This simavr does not know the {target.name}. {_INSTALL}")
        flash = self._ffi.buffer(self._shim.shim_flash(self._core), target.flash_size)
        self._data = self._ffi.buffer(
            self._shim.shim_data(self._core), _IO_BUFFER + _IO_BUFFER_SIZE
        )
        for address, content in image.contents:
            if address < _RAM_OFFSET:
                flash[address : address + len(content)] = content
            elif (start := address - _RAM_OFFSET) < target.ram.stop:
                self._data[start : start + len(content)] = content

    def _call(self, entry: str, io_buffer: bytes, count: int, watched: int) -> tuple[bytes, Cost]:
        place, limit = slice(_IO_BUFFER, _IO_BUFFER + len(io_buffer)), self.step_limit(io_buffer)
        self._data[place] = io_buffer
        request = {
            "entry": self._symbols[entry],
            "watched": watched,
            "limit": limit,
            "io_buffer": _IO_BUFFER,
            "memory": self._memory,
            "count": count,
            "io_size": len(io_buffer),
            "stack_floor": self._stack_floor,
            "stack_top": self._stack_top,
        }
        cost = self._ffi.new("uint32_t[3]")
        if fault := self._shim.shim_call(
            self._core, self._ffi.new("shim_request *", request), cost
        ):
            raise FirmwareError(_FAULTS[fault].format(limit=limit))
        return self._data[place], Cost(instructions=cost[0], cycles=cost[1], stack=cost[2])

    def run(self, entry: str, io_buffer: bytes, count: int, guard_before: bool = False) -> bytes:
        return self._call(entry, io_buffer, count, watched=1)[
            0
        ]  # no instruction is at an odd address

    def meter(self, entry: str, io_buffer: bytes, count: int, function: str) -> Cost:
        return self._call(entry, io_buffer, count, self._symbols[function])[1]

    def close(self) -> None:
        self._shim.shim_close(self._core)


ATTINY85 = Avr(
    "attiny85",
    384,
    512,
    flash_size=1 << 13,
    ram=range(0x60, 0x260),
    least_stack=96,
    usual_megahertz=8,
)
ATMEGA328P = Avr(
    "atmega328p", 768, 1024, 1 << 15, ram=range(0x100, 0x900), least_stack=256, usual_megahertz=16
)
ATMEGA2560 = Avr(
    "atmega2560", 2048, 1024, 1 << 18, ram=range(0x200, 0x2200), least_stack=256, usual_megahertz=16
)
