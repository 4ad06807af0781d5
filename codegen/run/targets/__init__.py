"""The chips that C is compiled for and run on."""

from codegen.run.targets.avr import ATMEGA328P, ATTINY85
from codegen.run.targets.base import Target
from codegen.run.targets.cortex_m0plus import CORTEX_M0PLUS
from codegen.run.targets.host import HOST
from codegen.run.targets.rv32imc import RV32IMC
from pysim.support.errors import choose

TARGETS = {target.name: target for target in (HOST, CORTEX_M0PLUS, RV32IMC, ATTINY85, ATMEGA328P)}


def find_target(name: str | None) -> Target:
    return TARGETS[choose("--target", name or "host", TARGETS)]
