import re

import pytest

from codegen import Options, link_delivery
from codegen.emit.link_source import recorded_link
from codegen.jobs.plan import plan
from pysim import load_code
from tests.support import ROOT


@pytest.mark.parametrize(
    ("name", "falling", "kept"),
    [
        ("isi_free", True, {"~sample", "tx->state", "find_codeword"}),
        ("golay23", False, {"used_slots"}),
    ],
)
def test_only_the_live_branches_are_written(name, falling, kept):
    files = plan(load_code(name), Options(link=True, falling=falling)).files()
    text = files[f"{name}_link.h"] + files[f"{name}_link.c"]
    assert re.findall(rf"^#if !?{name.upper()}_\w+$", text, re.MULTILINE) == []
    branches = ("~sample", "tx->state", "find_codeword", "used_slots")
    assert {branch for branch in branches if branch in text} == kept


def test_the_settings_of_0_2_are_read_under_their_old_names():
    link = recorded_link((ROOT / "tests/stored/link_0_2/isi_free_link.h").read_text(), "test")
    assert (link.samples, len(link.templates[0].bins), len(link.demodulator.loop_gains)) == (
        8,
        40,
        6,
    )


def test_the_header_has_the_channels_release_time_and_sense():
    lab = {"taps": [0.6, 0.2], "molecules": 500, "noise_std": 9, "slot": 2, "reading": "mean"}
    for keys, release, falling in [
        ({}, 250_000, 0),
        ({"release_time": 1.5, "falling": True}, 1_500_000, 1),
    ]:
        header = plan(load_code("uncoded"), Options(link=True, channel=lab | keys)).files()[
            "uncoded_link.h"
        ]
        assert f"UNCODED_LINK_RELEASE_US {release}uL" in header
        assert f"UNCODED_LINK_FALLING {falling}" in header
    assert link_delivery("uncoded", lab | keys, frames=5)[0]["delivered"] == 5
