"""The sketches' files; tests/boards runs them on emulated Unos."""

import shutil
from pathlib import Path

import pytest

from codegen import generate, trainer

WRITERS = {
    "trainer": lambda: trainer(1, 0.1, "out").files,
    "flat": lambda: generate("uncoded", "out", {"link": True}),
    "arduino": lambda: generate("uncoded", "out", {"link": True, "layout": "arduino"}),
}


@pytest.mark.parametrize("first", WRITERS)
@pytest.mark.slow
def test_the_hardware_file_is_written_once_and_then_is_the_users(here, first):
    hardware = Path("out/molcodec_hardware.h")
    assert hardware in WRITERS[first]()
    hardware.write_text("// mine")
    for write in WRITERS.values():
        assert hardware not in write()
    assert hardware.read_text() == "// mine"
    assert [path for path in here.rglob("*.*") if "analogRead" in path.read_text()] == []


def test_a_link_to_a_hardware_file_elsewhere_is_kept_even_if_it_is_broken(here):
    Path("out").mkdir()
    Path("out/molcodec_hardware.h").symlink_to(here / "on_another_disk.h")
    WRITERS["trainer"]()
    assert not (here / "on_another_disk.h").exists()


def test_a_codec_with_no_link_gets_no_hardware_file(here):
    generate("uncoded", "out", {"layout": "arduino"})
    shutil.rmtree("out/uncoded")
    assert list(Path("out").iterdir()) == []
