import subprocess
from pathlib import Path

import pytest

from codegen import generate
from tests.support import EXAMPLES, STRICT, need, run, slow

MAIN = '#include "{0}_self_test.h"\nint main(void) {{ return !{0}_self_test(); }}\n'


def passes(name):
    Path("main.c").write_text(MAIN.format(name))
    run("cc", "-std=c99", *STRICT, *Path().glob("*.c"), "-o", "app")
    return subprocess.run("./app").returncode == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("isi_free", {"samples": 5, "falling": True}),
        slow("golay23", {"samples": 256, "channel": "long_tail"}),
        slow("uncoded", {"samples": 4, "channel": "rlim"}),
        slow(EXAMPLES / "rlim_trellis.toml", {}),
    ],
)
def test_it_passes_with_right_c(here, name, options):
    generate(name, here, {"link": True, "self_test": True} | options)
    assert passes(Path(name).stem)


@pytest.mark.slow
def test_it_fails_on_a_fault_at_either_end(here):
    generate("uncoded", here, {"link": True, "self_test": True})
    link = Path("uncoded_link.c")
    right = link.read_text()
    for old, new in [
        ("tx->crc = 0xFFFFu", "tx->crc = 0xFFFEu"),
        ("frame.crc = 0xFFFFu", "frame.crc = 0xFFFEu"),
        ("payload[at - 1] = byte", "payload[at - 1] = byte | 2u"),
        ("+ 128) >> 8", "+ 128) >> 7"),
    ]:
        assert old in right
        link.write_text(right.replace(old, new))
        assert not passes("uncoded"), new


def test_the_librarys_properties_are_complete(here):
    generate("uncoded", here, {"link": True, "self_test": True, "layout": "arduino"})
    lines = Path("uncoded/library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines)
    assert all(properties.values())
    assert properties["url"].startswith("https://")
    assert set(properties["includes"].split(",")) == {
        p.name for p in here.glob("uncoded/src/*.h")
    } - {"uncoded_sketch.h"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"receiver": "feedback"}, ["--model-large"]),
        ({"receiver": "feedback", "link": True}, ["--model-large", "--stack-auto"]),
    ],
)
def test_sdcc_builds_for_the_8051_with_the_documented_flags(here, options, flags):
    need("sdcc")
    generate("isi_mitigating", here, {"self_test": True, "channel": "long_tail"} | options)
    Path("main.c").write_text(MAIN.format("isi_mitigating"))
    sources = sorted(Path().glob("*.c"), reverse=True)  # main must come first
    for source in sources:
        run("sdcc", "-mmcs51", *flags, "-c", source)
    run("sdcc", "-mmcs51", *flags, *(source.with_suffix(".rel") for source in sources))
    assert Path("main.ihx").stat().st_size > 1000
