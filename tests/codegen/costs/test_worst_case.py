"""The costs of a function whose time depends on its input, against a count by hand."""

import re

import pytest

from codegen import Options, measure
from codegen.emit.codec_source import Codec
from codegen.jobs.measure import over_budget
from tests.support import need_target

# The M0+ runs the assembly, whose cycles are from Arm's manual. Operations are counted in the C.
ENCODE = r"""
#ifdef __thumb__
__attribute__((naked)) uncoded_word uncoded_encode(uncoded_message message)
{
    __asm__("push {r4, r5, lr}\n"  /* 4 cycles, 12 bytes of stack */
            "cmp r0, #0\n"         /* 1 */
            "beq 1f\n"             /* 2 if taken, otherwise 1 */
            "sub sp, #40\n"        /* 1 */
            "movs r0, #1\n"        /* 1 */
            "add sp, #40\n"        /* 1 */
            "1: pop {r4, r5, pc}"); /* 3 + 3 */
}
#else
uncoded_word uncoded_encode(uncoded_message message)
{
    return message > 0 && (message & 1) == 1;
}
#endif
"""
FORMS = {"encode": "array", "decode": "array", "encode_bytes": "bitwise", "decode_bytes": "bitwise"}


def measured(target):
    """The rows of the encoder above, of the generated decoder, and of their total."""
    need_target(target)
    generated = Codec.files

    def files(codec):
        texts = generated(codec)
        definition = re.compile(r"^uncoded_word uncoded_encode\(.*?^}", re.DOTALL | re.MULTILINE)
        texts["uncoded.c"] = definition.sub(lambda _: ENCODE, texts["uncoded.c"])
        return texts

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Codec, "files", files)
        return measure("uncoded", Options(target=target, forms=FORMS), ["encode", "decode"])


@pytest.fixture(scope="module")
def m0_plus_rows():
    return measured("cortex-m0plus")


def test_operations_are_those_of_the_slowest_input():
    encode, decode, _ = measured("host")
    # For a 1: the operators >, & and ==, and the branch of &&.
    assert [encode[f"{kind}_per_bit"] for kind in ("reads", "logic", "branches")] == [0, 3, 1]
    assert (encode["constant_time"], decode["constant_time"]) == (False, True)


def test_times_run_from_the_quickest_input_to_the_slowest(m0_plus_rows):
    encode = m0_plus_rows[0]
    assert (encode["instructions_min"], encode["instructions_max"]) == (4, 7)
    assert (encode["cycles_min"], encode["cycles_max"]) == (4 + 1 + 2 + 6, 4 + 1 + 1 + 3 + 6)
    assert not encode["constant_time"]


def test_the_stack_is_the_peak_of_the_deepest_function(m0_plus_rows):
    assert [row["stack_bytes"] for row in m0_plus_rows] == [12 + 40, 0, 12 + 40]


def test_the_ram_budget_is_for_static_ram_state_and_stack_together():
    total = {"code": "mine", "target": "attiny85", "function": "total", "flash_bytes": 100}
    total |= {"ram_bytes": 1, "state_bytes": 20, "stack_bytes": 300}
    assert over_budget([total], flash=100, ram=321) == []
    [fault] = over_budget([total], flash=100, ram=320)
    assert "321 bytes of RAM" in fault
