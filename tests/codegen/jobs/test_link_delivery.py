import json

import pytest

import molcodec as m
from tests.support import EXAMPLES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "channel", "least"),
    [
        (EXAMPLES / "long_tail_designed.toml", "long_tail", 0.99),
        (EXAMPLES / "rlim_designed.toml", "rlim", 0.85),
        ("isi_mitigating", "long_tail", 0.95),
    ],
)
def test_frames_arrive_with_the_clock_off_and_the_gain_drifting(code, channel, least):
    [row] = m.link_delivery(code, channel, fair=True, clock_error=0.01, gain=0.6)
    assert least <= row["share"] <= row["ci_high"]
    assert row["ci_low"] < row["delivered"] / row["frames"]


def test_the_command_counts_frames_and_generate_warns_when_few_arrive(molcodec):
    poor = "uncoded --channel rlim --set molecules=60"
    [row] = json.loads(molcodec(f"link {poor} --frames 40 --clock-error 1% --json").out)
    assert (row["frames"], row["clock_error"]) == (40, 0.01)
    assert row["delivered"] < 10
    assert "warning: few frames" in molcodec(f"generate {poor} --link -o poor").err
    assert "warning" not in molcodec("generate uncoded --channel long_tail --link -o good").err


@pytest.mark.parametrize("flag", ["--clock-error 1", "--gain 0", "--bytes 256", "--frames 0"])
def test_what_cannot_be_simulated_is_refused(molcodec, flag):
    outcome = molcodec(f"link uncoded {flag}")
    assert (outcome.status, flag.split()[0] in outcome.err) == (2, True)
