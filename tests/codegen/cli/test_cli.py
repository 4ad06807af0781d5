import json
import re
import sys

import pytest
import typer

from codegen.cli import app, output
from tests.support import EXAMPLES, run

TRACE = [
    EXAMPLES / "simulated_recording.csv",
    "--sent",
    EXAMPLES / "simulated_sent.txt",
    "--slot",
    "1000",
]


def test_build_does_the_main_job(molcodec, here):
    status, out, err = molcodec("build -o out")
    assert (status, err, out.count("matches the model")) == (0, "", 3)
    assert len(list((here / "out").iterdir())) == 6
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    "line",
    [
        "codes",
        "--help",
        "ber --help",
        "ber isi_mitigating repetition3 --sweep snr_db=10,30 --method simulate --max-bits 1e4",
        "ber isi_mitigating --sweep diffusion=12.5,100",
        "ber isi_mitigating --receiver feedback --max-bits 1e4 --sweep diffusion=12.125,100 "
        "--sweep molecules=10000 --sweep noise_std=100.125",
    ],
)
def test_output_fits_80_columns_with_nothing_cut(molcodec, line):
    status, out, _ = molcodec(line)
    assert status == 0
    assert max(map(len, out.splitlines())) <= 80
    assert "…" not in out
    assert not line.startswith("ber isi") or out.count("isi_mitigating") == 2


def test_measure_in_each_format(molcodec):
    assert "| isi_free | O(4L) | O(2L) |" in molcodec("measure isi_free --format Markdown").out
    assert r"isi\_free & O(4L) & O(2L) \\" in molcodec("measure isi_free --format latex").out
    assert molcodec("measure isi_free --format csv").out.startswith("code,target,function,")


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("show isi_mitigatin", "Did you mean isi_mitigating"),
        ("show .", "no built-in code or file"),
        ("ber uncoded --channel longtail", "Did you mean long_tail"),
        ("ber uncoded --set memory", "NAME=VALUE"),
        ("ber uncoded --set snr=3", "Did you mean snr_db"),
        ("ber uncoded --sweep memory=0:1:0.5", "memory"),
        ("ber uncoded --threshold 0", "threshold"),
        ("ber uncoded --threshold 65536", "65535"),
        ("ber uncoded --max-bits 0", "--max-bits"),
        ("ber uncoded --max-bits lots", "whole number"),
        ("ber uncoded --seed -1", "--seed"),
        ("ber uncoded --jobs 0", "--jobs"),
        ("ber uncoded --plot a.jpg", ".png"),
        ("ber uncoded -o .", "is a folder"),
        ("ber golay23 --receiver feedback", "limited to 256"),
        ("verify uncoded --source nowhere", "uncoded.h"),
        ("measure uncoded --optimize fast", "size, speed"),
        ("measure uncoded --function encod", "Did you mean encode"),
        ("generate uncoded --link --set molecules=3 --set noise_std=9", "too noisy"),
        ("design --min-rate 2 -o a.toml", "--min-rate"),
        ("design --name 1st -o a.toml", "--name"),
        ("paper -o /dev/null/x", "cannot write"),
    ],
)
def test_bad_input_exits_2_with_the_fix(molcodec, here, line, told):
    status, out, err = molcodec(line)
    assert (status, out, list(here.iterdir())) == (2, "", [])
    assert told in err


@pytest.mark.slow
def test_a_calibrated_channel_serves_the_other_commands(molcodec, here):
    assert molcodec("calibrate -o lab.toml", *TRACE).status == 0
    assert (here / "lab_fit.png").exists()
    plain, fed_back = (
        json.loads(molcodec(f"ber uncoded --channel lab.toml --json --max-bits 1e5 {flag}").out)[0]
        for flag in ("", "--receiver feedback")
    )
    assert fed_back["ber"] < plain["ber"]
    assert molcodec("generate isi_mitigating --channel lab.toml --fair").status == 0
    assert "also an input" in molcodec("calibrate -o", TRACE[0], *TRACE).err


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [(["--help"], "numpy jinja2"), (["generate", "isi_free"], "scipy matplotlib pint cffi rich")],
)
def test_quick_commands_import_nothing_heavy(here, words, unwanted):
    log = run(sys.executable, "-X", "importtime", "-m", "codegen", *words).stderr
    assert "typer" in log
    assert not {line.split("|")[-1].strip() for line in log.splitlines()} & set(unwanted.split())


def test_the_help_shows_no_python_types(molcodec):
    for command in typer.main.get_command(app).commands:
        assert not re.search(r"<\w+[>\[]|\{\w", molcodec(f"{command} --help").out)


def test_a_log_gets_no_progress_line_twice(monkeypatch, capsys):
    monkeypatch.setattr(output, "_QUIET_LINE_S", -1)
    with output.progress_bar("work") as progress:
        for thousandths in range(1000):
            progress(thousandths / 1000, "simulating")
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == len(set(lines)) == 10
