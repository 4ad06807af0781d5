import re
import shutil

import numpy as np
import pytest

import pysim
from codegen import Options, generate, measure, verify
from codegen.jobs.plan import plan
from codegen.run.build_directory import BuildDirectory
from codegen.run.link_firmware import LinkFirmware
from codegen.run.targets import find_target
from pysim.channel.waveform import sampled
from pysim.link.firmware.frame import PREAMBLE, frame_slots
from tests.support import CHIPS, EXAMPLES, ROOT, need_target

CHANNEL = pysim.load_channel(molecules=4000, memory=40, noise_std=7)
LINK = Options(channel=CHANNEL, link=True)
CODE = pysim.load_code("isi_mitigating")


def frames_heard(firmware, samples, capacity=255):
    return firmware.deliver(samples, capacity)


@pytest.fixture(scope="module")
def files():
    return plan(CODE, LINK).files()


@pytest.fixture(scope="module")
def host(files):
    with BuildDirectory(find_target("host"), files) as build_dir:
        yield LinkFirmware(build_dir, CODE)


def test_the_wire_format():
    slots = frame_slots(pysim.load_code("uncoded"), b"A")
    assert "".join(map(str, PREAMBLE)) == "1001001011000101110110000101100100110100"
    # 01 41 and their CRC 76db, XORed with 5b 1a 6d c4
    assert np.packbits(slots[40:-4]).tobytes().hex() == "5a5b1b1f"


@pytest.mark.slow
@pytest.mark.parametrize("clock", [0.01, -0.01])
def test_two_emulated_atmegas_pass_a_text(files, clock):
    need_target("atmega328p")
    text, rng = b"Molecules carry this text, slot by slot.", np.random.default_rng(0)
    with BuildDirectory(find_target("atmega328p"), files) as build_dir:
        sender, receiver = LinkFirmware(build_dir, CODE), LinkFirmware(build_dir, CODE)
        slots = np.maximum(sender.send(text), 0)
        drift = {
            "delay": rng.uniform(20, 90),
            "clock_error": clock,
            "last_gain": 3 if clock > 0 else 0.4,
        }
        assert frames_heard(receiver, sampled(CHANNEL, slots, 8, rng, **drift)) == [text]


def test_frames_back_to_back_of_any_content_and_length(host):
    payloads = [b"", bytes(255), b"\xff" * 40, b"x"]
    slots = np.concatenate([*(frame_slots(CODE, payload) for payload in payloads), [0] * 4])
    samples = sampled(CHANNEL, slots, 8, np.random.default_rng(0), delay=9.3, clock_error=0.005)
    assert frames_heard(host, samples) == payloads
    assert frames_heard(host, samples, capacity=40) == [b"", b"\xff" * 40, b"x"]


def test_a_damaged_frame_is_not_handed_over(host):
    rng, good = np.random.default_rng(0), frame_slots(CODE, b"payload")
    for word in range(40, len(good) - 4, 12):
        slots = good.copy()
        slots[word : word + 4] = [0, 0, 0, 0] if slots[word : word + 4].any() else [1, 0, 0, 0]
        samples = sampled(CHANNEL, np.append(slots, [0] * 8), 8, rng, delay=20)
        assert frames_heard(host, samples) == []


@pytest.mark.slow
def test_noise_alone_delivers_no_frame(host):
    rng = np.random.default_rng(0)
    white = rng.normal(500, 40, 2_000_000)
    stray_pulses = sampled(CHANNEL, rng.integers(2, size=250_000), 8, rng)
    host.listen(255)
    for samples in (white, np.convolve(white, np.ones(16) / 16, "valid"), stray_pulses):
        assert (host.push(samples) == -1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "samples", "target"),
    [
        ("isi_free", 4, "host"),
        ("golay23", 25, "host"),
        (EXAMPLES / "rlim3.toml", 8, "host"),
        ("uncoded", 256, "host"),
        *(("hamming74", 8, chip) for chip in CHIPS),
    ],
)
def test_the_link_matches_its_model_with_any_codec(here, code, samples, target):
    need_target(target)
    generate(code, here, Options(channel=CHANNEL, link=True, samples=samples))
    [verdict] = verify(code, Options(target=target, channel=CHANNEL), here)
    assert verdict.failure is None
    assert int(re.search(r"holding (\d+) good frames", verdict.row()["sampled"])[1]) >= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0x1021u", "0x1020u"),
        ("d->drift >> 8", "d->drift >> 7"),
        ("MAX_DEVIATION 127", "MAX_DEVIATION 40"),
        ("LOW_ENERGY 324", "LOW_ENERGY 100"),
        ("frame.length > rx->capacity", "frame.length >= rx->capacity"),
        ("rx->status.failures++;", ""),
        ("MAX_RUN_LENGTH 96u", "MAX_RUN_LENGTH 97u"),
        ("TEMPLATE_LAG 30", "TEMPLATE_LAG 33"),
        ("tx->length = length;", "tx->length = (uint8_t)(length - (length == 13));"),
        ("frame.crc == 0)", "frame.crc == 0 && rx->frame.length != 201)"),
    ],
)
def test_an_edit_to_the_link_is_caught(here, files, old, new):
    assert old in files["isi_mitigating_link.c"]
    for name, text in files.items():
        (here / name).write_text(text.replace(old, new))
    assert "link" in verify(CODE, Options(channel=CHANNEL), here)[0].failure


@pytest.mark.slow
@pytest.mark.parametrize("code", [CODE, EXAMPLES / "rlim_designed.toml", "isi_free"])
def test_the_receiver_fits_5_kb_and_256_bytes(code):
    need_target("atmega328p")
    [row, _] = measure(code, Options(target="atmega328p", link=True), ["link_rx"])
    assert row["flash_bytes"] <= 5120
    assert row["ram_bytes"] + row["state_bytes"] + row["stack_bytes"] <= 256


@pytest.mark.slow
def test_a_falling_link_hears_the_mirrored_signal(here):
    generate(CODE, here, Options(channel=CHANNEL, link=True, falling=True))
    slots = np.append(frame_slots(CODE, b"down"), [0] * 8)
    rising = sampled(CHANNEL, slots, 8, np.random.default_rng(0), delay=20)
    with BuildDirectory(find_target("host"), here) as build_dir:
        firmware = LinkFirmware(build_dir, CODE)
        assert frames_heard(firmware, 9000 - rising) == [b"down"]
        assert frames_heard(firmware, rising) == []
    assert verify(CODE, source=here)[0].ok


@pytest.mark.slow
def test_a_link_of_0_1_is_verified_by_its_frames_and_talks_to_a_new_one(here, host):
    shutil.copytree(ROOT / "tests/stored/link_0_1", here, dirs_exist_ok=True)
    [verdict] = verify(CODE, source=here)
    assert verdict.ok
    assert "the link's bit-exact model" in verdict.row()["not_run"]

    with BuildDirectory(find_target("host"), here) as build_dir:
        old = LinkFirmware(build_dir, CODE)
        assert old.send(b"hello").tolist() == host.send(b"hello").tolist()

    path = here / "isi_mitigating_link.c"
    path.write_text(path.read_text().replace("length > rx->capacity", "length >= rx->capacity"))
    assert "link_rx_push" in verify(CODE, source=here)[0].failure
