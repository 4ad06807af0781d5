"""Runs a board test on an emulated big-endian MIPS. Its serial port is stdin and stdout.

usage: big_endian.py IMAGE.elf
"""

import os
import sys
from pathlib import Path

MAIN = """
#include <stdint.h>
void PUSH(uint8_t byte, void (*put)(uint8_t));
static uint8_t *next;
static void put(uint8_t byte) { *next++ = byte; }
uint8_t *serve(const uint8_t *in, uint32_t count, uint8_t *out)
{
    for (next = out; count != 0; count--)
        PUSH(*in++, put);
    return next;
}
"""
INPUT, OUTPUT, RETURN, STACK_TOP = 0x100000, 0x110000, 0x180000, 0x1F0000

if __name__ == "__main__":
    import unicorn
    from elftools.elf.elffile import ELFFile
    from unicorn import mips_const

    core = unicorn.Uc(unicorn.UC_ARCH_MIPS, unicorn.UC_MODE_MIPS32 | unicorn.UC_MODE_BIG_ENDIAN)
    core.mem_map(0, 0x200000)
    with Path(sys.argv[1]).open("rb") as file:
        image = ELFFile(file)
        for segment in image.iter_segments("PT_LOAD"):
            core.mem_write(segment["p_vaddr"], segment.data())
    while data := os.read(0, 4096):
        core.mem_write(INPUT, data)
        registers = {"A0": INPUT, "A1": len(data), "A2": OUTPUT, "RA": RETURN, "SP": STACK_TOP}
        for name, value in registers.items():
            core.reg_write(getattr(mips_const, f"UC_MIPS_REG_{name}"), value)
        core.emu_start(image["e_entry"], RETURN)
        os.write(1, core.mem_read(OUTPUT, core.reg_read(mips_const.UC_MIPS_REG_V0) - OUTPUT))
