"""A new clone and the installed package, each as a user gets it. These download packages."""

import os
import shutil
import subprocess

import pytest

from tests.support import EXAMPLES, ROOT, need, run

PLAIN = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "PYTHON"))}
PLAIN["PIP_FLAGS"] = PLAIN.get("PIP_FLAGS", "") + " --no-compile"  # which is half of pip's time


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    need("git", "make", f"{ROOT}/.git")
    folder = tmp_path_factory.mktemp("install") / "my clone"
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
        run("git", *words, cwd=folder)
    output = run("make", "run", cwd=folder, env=PLAIN).stdout
    return folder, output


def test_make_run_does_the_main_job(clone):
    folder, output = clone
    assert output.count("matches the model") == 3
    assert (folder / "build/isi_free.c").exists()


@pytest.mark.parametrize(
    ("words", "extra"),
    [
        (["verify", "uncoded", "--target", "rv32imc"], "mcu"),
        (["design", "-o", "a.toml"], "mcu"),
        (["ber", "uncoded", "--scheduler", "127.0.0.1:1"], "cluster"),
        (["replay", "a.xlsx", "--slot", "1", "--sent", "s", "--train", "1"], "lab"),
    ],
)
def test_a_missing_extra_gets_its_install_command(clone, here, words, extra):
    (here / "a.xlsx").write_bytes(b"PK\x03\x04")
    done = subprocess.run([clone[0] / ".venv/bin/molcodec", *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f'pip install ".[{extra}]"' in done.stderr


def test_a_wheel_built_from_git_works_outside_the_checkout(clone, here):
    folder, scripts = clone[0], clone[0] / ".venv/bin"
    pip = [scripts / "python", "-m", "pip", "--quiet"]
    run(*pip, "wheel", "--no-deps", "-w", here, f"git+{folder.as_uri()}")
    run(*pip, "install", "--no-deps", "--force-reinstall", *here.glob("*.whl"))
    assert (
        "site-packages" in run(scripts / "python", "-c", "import molcodec; print(molcodec)").stdout
    )
    assert "matches the model" in run(scripts / "molcodec", "build", "isi_free").stdout
    channel = EXAMPLES / "my_channel.toml"
    run(scripts / "molcodec", "generate", "uncoded", "--link", "--channel", channel)
    run(scripts / "molcodec", "ber", "uncoded", "--plot", "p.png")
