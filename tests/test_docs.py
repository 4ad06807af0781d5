"""The `sh`, `python` and `toml` blocks of the docs are run; `shell` ones install or take long."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

import codegen
import pysim
from tests.support import EXAMPLES, ROOT, need_target, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(here, page):
    shutil.copytree(EXAMPLES, "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for script in blocks(page, "sh"):
        for target in re.findall(r"--target (\S+)", script) + ["rv32imc"] * ("design" in script):
            need_target(target)
        run("bash", "-e", "-c", script, env=environment)
    if program := "".join(blocks(page, "python")):
        run(sys.executable, "-c", program)
    for text in blocks(page, "toml"):
        Path("block.toml").write_text(text)
        assert (pysim.load_channel if "molecules" in text else pysim.load_code)("block.toml")
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()
    assert "-->\n<!-- end" not in page.read_text()


def test_the_readmes_c_is_what_its_spec_becomes(here):
    [spec], [shown] = (blocks(PAGES[0], language) for language in ("toml", "c"))
    Path("my_code.toml").write_text(spec)
    assert shown in codegen.generate("my_code.toml", here)[1].read_text()
