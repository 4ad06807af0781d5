"""Under --optimize size the receivers branch: the same results from less flash."""

import pytest

from codegen import Options, measure, verify
from codegen.emit.forms import FUNCTIONS, portable_form
from pysim import load_code
from tests.support import EXAMPLES, family, need_target

CASES = [
    ("isi_mitigating", "threshold"),
    (family("rlim", order=1, n=7, k=3), "threshold"),  # it also finds the peak of each word
    ("isi_mitigating", "feedback"),
    (EXAMPLES / "alternating.toml", "feedback"),
    ("isi_mitigating", "sequence"),
]
each_case = pytest.mark.parametrize(("code", "kind"), CASES, ids=lambda v: getattr(v, "name", v))


def options(code, kind, target, optimize):
    """With the forms fixed, only the receiver depends on `optimize`."""
    need_target(target)
    forms = {function: portable_form(load_code(code), function)[0] for function in FUNCTIONS}
    return Options(
        channel="long_tail", receiver=kind, target=target, optimize=optimize, forms=forms
    )


@pytest.mark.slow
@pytest.mark.parametrize("target", ["host", "atmega328p"])
@each_case
def test_a_small_receiver_matches_the_model(code, kind, target):
    [verdict] = verify(code, options(code, kind, target, "size"))
    assert verdict.ok, verdict


@pytest.mark.slow
@pytest.mark.parametrize("target", ["cortex-m0plus", "rv32imc", "attiny85"])
@each_case
def test_branches_save_flash_and_measure_reports_their_time(code, kind, target):
    usual, small = (
        measure(code, options(code, kind, target, goal), ["rx_push"])[0] for goal in (None, "size")
    )
    if code == "isi_mitigating":
        assert usual["constant_time"] == (kind != "sequence")
    if target == "cortex-m0plus" and (code, kind) == ("isi_mitigating", "threshold"):
        assert small == usual  # there the borrow is the smaller
    elif target == "cortex-m0plus" and kind == "sequence":
        assert small["flash_bytes"] <= usual["flash_bytes"]
    else:
        assert small["flash_bytes"] < usual["flash_bytes"]
    if kind != "threshold" or code != "isi_mitigating":  # one comparison may need no branch
        assert not small["constant_time"]
