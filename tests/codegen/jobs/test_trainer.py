import re
from itertools import groupby

import numpy as np
import pytest

import molcodec as m


@pytest.mark.parametrize("slots", [64, 65, 512, 1001])
def test_the_sketch_holds_the_slots_of_sent_txt_and_they_are_varied(here, slots):
    sent = m.load_sent(m.trainer(2, "250 ms", here, slots).sent)
    header = (here / "molcodec_trainer/src/molcodec_trainer.h").read_text()
    table = re.search(r"TRAINING\[\] PROGMEM = \{(.*?)\}", header, re.DOTALL)[1]
    packed = np.array([int(byte, 16) for byte in re.findall(r"0x\w+", table)], np.uint8)
    assert np.unpackbits(packed)[:slots].tolist() == sent.tolist()
    assert (len(sent), sent.sum()) == (slots, slots // 2)
    assert max(len(list(run)) for _, run in groupby(sent)) <= 12
    signs = 2.0 * sent - 1
    sidelobes = np.correlate(signs, signs, "full")[slots:]
    assert np.abs(sidelobes).max() < 0.35 * slots
    assert ("SLOT_US = 2000000uLL" in header, "RELEASE_US = 250000uLL" in header) == (True, True)


def test_the_command_gives_the_next_ones_and_keeps_the_hardware_file(molcodec, here):
    line = "trainer --slot 500ms --release-time 0.1 -o libraries"
    assert "--slot 500 --release-time 0.1s --sent libraries/sent.txt" in molcodec(line).err
    (here / "libraries/molcodec_hardware.h").write_text("mine")
    assert "held other slots" in molcodec(f"{line} --slots 100").err
    assert (here / "libraries/molcodec_hardware.h").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--slot 2 --release-time 250", "A bare number is in seconds"),
        ("--slot 1ms --release-time 1ms", "--slot"),
        ("--slot 2kg --release-time 1", "--slot"),
        ("--slot nan --release-time 1", "--slot"),
        ("--slot 2 --release-time 1 --slots 10", "--slots"),
    ],
)
def test_bad_timing_is_refused_and_nothing_is_written(molcodec, here, flags, named):
    status, _, err = molcodec(f"trainer {flags} -o libraries")
    assert (status, named in err, list(here.iterdir())) == (2, True, [])
