"""A new clone and the installed package, each as a user gets it. These download packages."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer

from codegen.cli import app
from tests.support import EXAMPLES, ROOT, cannot_run, need, run
from tests.terminal import Terminal

COMMANDS = sorted(typer.main.get_command(app).commands)
SENT = "--slot 1000 --sent simulated_sent.txt"
# Run in a copy of examples/. Between them they use every command and every dependency.
COMMAND_LINES = [
    "codes",
    "show my_code.toml",
    "fragment cmake",
    "generate my_code.toml --link --channel my_channel.toml -o firmware",
    "build isi_free",
    "verify isi_mitigating --target rv32imc",
    "measure isi_mitigating --target cortex-m0plus",
    "ber uncoded --sweep snr_db=10,20 --plot ber.pdf -o ber.csv",
    "ber uncoded --method simulate --engine firmware --jobs 2 --max-bits 1e5",
    "ber uncoded --method importance --set distance=0.005mm",
    "paper -o paper",
    "design --min-rate 1 --effort 0.001 --receiver threshold -o designed.toml",
    "trainer --slot 2 --release-time 250ms -o libraries",
    "record --port PORT -o run.csv",
    f"calibrate simulated_recording.csv {SENT} -o lab.toml",
    f"replay simulated_recording.csv {SENT} --train 64 --plot replay.png",
    f"replay recording.xlsx {SENT} --train 64",
    f"replay western.csv {SENT} --train 64",
    "link uncoded --frames 2",
    "listen uncoded simulated_recording.csv --slot 1000 --plot listen.png",
]
OTHER_RECORDINGS = """
import numpy, openpyxl, pathlib
book = openpyxl.Workbook()
for row in numpy.loadtxt("simulated_recording.csv", delimiter=",", skiprows=2).tolist():
    book.active.append(row)
book.save("recording.xlsx")
text = pathlib.Path("simulated_recording.csv").read_text()
pathlib.Path("western.csv").write_text("# Größe bei 20 °C\\n" + text, encoding="cp1252")
"""
ON_A_CLUSTER = """
import distributed, molcodec
job = {"codes": "uncoded", "method": "simulate", "max_bits": 100_000}
with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
    rows = molcodec.error_rates(**job, scheduler=cluster.scheduler_address)
assert rows == molcodec.error_rates(**job)
"""


@pytest.fixture(scope="module", autouse=True)
def plain_environment():
    """Nothing of the make and the Python that run the tests may reach the new environments."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("MAKE", "PYTHON"))]:
            patch.delenv(name)
        # Compiling is half of pip's time.
        patch.setenv("PIP_FLAGS", os.environ.get("PIP_FLAGS", "") + " --no-compile")
        yield


@pytest.fixture(scope="module")
def online(tmp_path_factory):
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-cache-dir"]
    pip += ["--retries", "1", "--timeout", "20", "--dest", tmp_path_factory.mktemp("download")]
    if subprocess.run([*pip, "hatchling"], capture_output=True).returncode:
        cannot_run("this test installs packages, and pip cannot reach its index")


@pytest.fixture(scope="module")
def clone(online, tmp_path_factory):
    need("git", "make", f"{ROOT}/.git")
    folder = tmp_path_factory.mktemp("install") / "my clone"
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
        run("git", *words, cwd=folder)
    output = run("make", "run", cwd=folder).stdout
    return folder, output


@pytest.mark.slow
def test_make_run_does_the_main_job(clone):
    folder, output = clone
    assert output.count("matches the model") == 3
    assert (folder / "build/isi_free.c").exists()
    assert output.splitlines()[1].startswith("ok ")  # after one line, for the install
    assert len(output.splitlines()) <= 22


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "extra"),
    [
        (["verify", "uncoded", "--target", "rv32imc"], "mcu"),
        (["design", "-o", "a.toml"], "mcu"),
        (["ber", "uncoded", "--scheduler", "127.0.0.1:1"], "cluster"),
        (["replay", "a.xlsx", "--slot", "1", "--sent", "s", "--train", "1"], "lab"),
        (["record", "--port", "no_board", "-o", "run.csv"], "lab"),
    ],
)
def test_a_missing_extra_gets_its_install_command(clone, here, words, extra):
    (here / "a.xlsx").write_bytes(b"PK\x03\x04")
    done = subprocess.run([clone[0] / ".venv/bin/molcodec", *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f'pip install ".[{extra}]"' in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_works_outside_the_checkout(clone, here, source):
    folder, scripts = clone[0], clone[0] / ".venv/bin"
    python, molcodec = scripts / "python", scripts / "molcodec"
    pip = [python, "-m", "pip", "--quiet"]
    package = f"git+{folder.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "-w", here, folder)
        [package] = here.glob("*.whl")
    run(*pip, "install", "--no-deps", "--force-reinstall", package)
    assert "site-packages" in run(python, "-c", "import molcodec; print(molcodec)").stdout
    assert run(molcodec, "build").stdout.count("matches the model") == 3
    run(molcodec, "generate", "uncoded", "--link", "--channel", EXAMPLES / "my_channel.toml")
    run(molcodec, "ber", "uncoded", "--plot", "p.png")


def least_requirements():
    """Each dependency of the product and of its extras, pinned at its declared minimum."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra != "dev"]
    declared = [name for names in (project["dependencies"], *extras) for name in names]
    return [requirement.replace(">=", "==") for requirement in declared]


@pytest.fixture(scope="module")
def oldest(online, tmp_path_factory):
    """Runs a program of a new environment that has the least versions, in a copy of examples/."""
    folder = tmp_path_factory.mktemp("least versions")
    work = shutil.copytree(EXAMPLES, folder / "work")
    run(sys.executable, "-m", "venv", folder / "venv")

    def call(program, *words, status=0):
        command = [folder / "venv/bin" / program, *words]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done

    call("python", "-m", "pip", "install", "--no-compile", ROOT, *least_requirements())
    call("python", "-c", OTHER_RECORDINGS)
    return call


def test_every_dependency_declares_a_minimum():
    assert [pin for pin in least_requirements() if "==" not in pin] == []


def test_every_command_has_a_line_to_run_with_the_least_versions():
    assert sorted({line.split()[0] for line in COMMAND_LINES}) == COMMANDS


@pytest.mark.slow
@pytest.mark.parametrize("line", COMMAND_LINES)
def test_a_command_runs_with_the_least_versions(oldest, line):
    with Terminal() as board:
        if "PORT" in line:
            board.play(b"".join(b"%d,200\n" % (125 * sample) for sample in range(100)))
        assert oldest("molcodec", *line.replace("PORT", board.name).split()).stdout


@pytest.mark.slow
def test_a_cluster_runs_with_the_least_versions(oldest):
    oldest("python", "-c", ON_A_CLUSTER)


@pytest.mark.slow
def test_the_help_with_the_least_versions(oldest):
    overview = oldest("molcodec", "--help").stdout
    for command in COMMANDS:
        assert command in overview
        assert f"molcodec {command} [OPTIONS]" in oldest("molcodec", command, "--help").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "told"),
    [
        (f"calibrate simulated_recording.csv {SENT}", "--output"),
        ("show", "Missing argument"),
        ("ber uncoded --seed many", "--seed"),
        ("build --no-such-flag", "--no-such-flag"),
        ("no-such-command", "no-such-command"),
        ("ber uncoded --set radius=-1", "radius"),
    ],
)
def test_a_usage_error_with_the_least_versions(oldest, line, told):
    said = oldest("molcodec", *line.split(), status=2).stderr
    assert told in said
    assert "None" not in said  # an old typer with a new click adds "(env var: 'None')"


@pytest.mark.slow
def test_failed_firmware_exits_1_with_the_least_versions(oldest):
    said = oldest("molcodec", "measure", "uncoded", "--max-flash", "1", status=1).stderr
    assert "over the budget" in said
