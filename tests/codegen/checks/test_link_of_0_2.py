import shutil

import pytest

from codegen import verify
from tests.support import ROOT


@pytest.fixture
def stored(here):
    shutil.copytree(ROOT / "tests/stored/link_0_2", here, dirs_exist_ok=True)
    return here


@pytest.mark.slow
def test_it_is_still_verified_bit_for_bit(stored):
    [verdict] = verify("isi_free", source=stored)
    assert verdict.failure is None
    assert "link samples holding" in verdict.row()["sampled"]


@pytest.mark.slow
def test_an_edit_to_its_loops_is_caught(stored):
    path = stored / "isi_free_link.c"
    path.write_text(path.read_text().replace("d->drift >> 8", "d->drift >> 7"))
    assert "link_rx_push" in verify("isi_free", source=stored)[0].failure
