"""Which chip a compiler builds for, from its predefined macros and its flags."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

ARM, RISC_V, AVR = "Arm", "RISC-V", "AVR"
_ARCHITECTURES = {
    "__arm__": ARM,
    "__riscv": RISC_V,
    "__AVR__": AVR,
    "__x86_64__": "x86-64",
    "__i386__": "x86",
    "__aarch64__": "AArch64",
    "__XTENSA__": "Xtensa",
    "__MSP430__": "MSP430",
}
_FLAGS = {
    ARM: r"-mcpu=cortex[-_]m.*|-march=armv[\d.]+[es]?-m.*",
    RISC_V: r"-march=rv32.*",
    AVR: r"-mmcu=(at|avr).*",
}
_RV32IMC = {"i", "m", "c", "zicsr", "zifencei", "zmmul", "zca"}
_AVR_TARGETS = ("attiny85", "atmega328p", "atmega2560")


class Chip(NamedTuple):
    architecture: str
    name: str
    """The target's name if one runs its code, and otherwise the chip's own."""


def chip_of(macros: Mapping[str, str]) -> Chip:
    found = (name for macro, name in _ARCHITECTURES.items() if macro in macros)
    architecture = next(found, "another processor")
    namer = {ARM: _arm_name, RISC_V: _risc_v_name, AVR: _avr_name}.get(architecture)
    return Chip(architecture, namer(macros) if namer else architecture)


def _arm_name(macros: Mapping[str, str]) -> str:
    if "__ARMEB__" in macros:
        return "big-endian Arm"
    if "__ARM_ARCH_6M__" in macros or "__ARM_ARCH_6SM__" in macros:
        return "cortex-m0plus"
    versions = re.findall(r"__ARM_ARCH_(\d\w*)__", " ".join(macros))
    return f"Armv{versions[0]}" if versions else ARM


def _risc_v_name(macros: Mapping[str, str]) -> str:
    names = re.findall(r"\b__riscv_([a-z]|z[a-z0-9]+|x(?!len)[a-z0-9]+)\b", " ".join(macros))
    older_names = {"__riscv_atomic": "a", "__riscv_flen": "f", "__riscv_32e": "e"}
    extensions = {*names, *(name for macro, name in older_names.items() if macro in macros)}
    if macros.get("__riscv_xlen") != "32":
        return "64-bit RISC-V"
    others = sorted(extensions - _RV32IMC)
    return f"RV32 with {', '.join(others).upper()}" if others else "rv32imc"


def _avr_name(macros: Mapping[str, str]) -> str:
    devices = re.findall(r"__AVR_(AT[a-z0-9]\w*)__", " ".join(macros))
    return devices[0].lower() if devices else AVR


def foreign_flag(flags: Sequence[str], architecture: str) -> tuple[str, str] | None:
    """A flag for a microcontroller of another architecture, and that one. clang ignores some."""
    for flag in flags:
        for other, pattern in _FLAGS.items():
            if other != architecture and re.fullmatch(pattern, flag):
                return flag, other
    return None


def target_advice(architecture: str, hint: str = "") -> str:
    """The --target for an architecture. `hint` is text that may name the AVR."""
    avr = next((name for name in _AVR_TARGETS if name in hint), " or ".join(_AVR_TARGETS))
    target = {ARM: "cortex-m0plus", RISC_V: "rv32imc", AVR: avr}.get(architecture)
    return f"For {architecture}, use --target {target}." if target else ""
