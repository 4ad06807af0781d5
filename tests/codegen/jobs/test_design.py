import json
import re

import pytest

import pysim
from codegen import FirmwareModem, Options, design, measure, verify
from tests.support import EXAMPLES, need_target

SENSOR = ["encode", "rx_init", "rx_push"]


@pytest.mark.parametrize(
    "code", ["isi_free", "golay23", EXAMPLES / "rlim3.toml", EXAMPLES / "rlim_designed.toml"]
)
def test_the_compiled_c_gives_the_references_counts(code):
    how = {
        "channel": "rlim",
        "max_bits": 60_000,
        "threshold": None if "designed" in str(code) else 30,
    }
    [ours], [theirs] = (
        pysim.error_rates(code, engine=FirmwareModem, **how),
        pysim.error_rates(code, engine="reference", **how),
    )
    assert ours["errors"] > 0
    assert ours == theirs | {"engine": "firmware"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "ber"),
    [("long_tail", {"noise_std": 14}, 2.3e-4), ("rlim", {"arrivals": "gaussian"}, 1.5e-4)],
)
def test_the_example_designs_keep_their_error_rates(name, changes, ber):
    """long_tail gets more noise, so that a short run has hundreds of errors to count."""
    spec, channel = (
        EXAMPLES / f"{name}_designed.toml",
        pysim.load_channel(name, memory="all", **changes),
    )
    [row] = pysim.error_rates(spec, channel, fair=True, engine=FirmwareModem, max_bits=5 * 10**6)
    assert row["ber"] == pytest.approx(ber, rel=0.25)


def test_a_short_design_fits_its_budget_and_verifies(monkeypatch):
    """The slow tests below keep the real shortlist, finalists and baselines."""
    need_target("cortex-m0plus")
    monkeypatch.setattr("codegen.jobs.designing.finalists._SHORTLIST", 3)
    monkeypatch.setattr("codegen.jobs.designing.finalists._FINALISTS", 2)
    monkeypatch.setattr("codegen.jobs.designing.baselines.PAPER_CODES", [])
    channel = pysim.load_channel(memory=3)
    code, (winner, *baselines) = design(
        channel, receiver="threshold", flash=200, min_rate=0.5, effort=0.01
    )
    assert 2 * code.k >= code.n
    assert winner["flash_bytes"] <= 200
    assert winner["ber"] <= min(row["ber"] for row in baselines if row["eligible"])
    assert verify(code)[0].ok


@pytest.mark.slow
def test_a_design_fits_its_budget_and_beats_the_baselines(molcodec, here):
    need_target("cortex-m0plus")
    status, out, _ = molcodec(
        "design --fair --set memory=30 --set slot=1.5 --flash 340 --ram 14 "
        "--min-rate 2/3 --effort 0.05 --json -o new-code.toml"
    )
    winner, *baselines = json.loads(out)
    code = pysim.load_code(here / "new-code.toml")
    assert (status, code.name, len(baselines)) == (0, "new_code", 20)
    assert 3 * code.k >= 2 * code.n
    assert winner["ci_high"] < min(row["ber"] for row in baselines if row["eligible"]) / 3
    uncoded = {row["receiver"]: row["ber"] for row in baselines if row["code"] == "uncoded"}
    assert winner["gain_against"] == min(uncoded, key=uncoded.get) == "sequence"
    assert winner["gain_low"] < winner["gain"] == uncoded["sequence"] / winner["ber"]
    assert ("ppm4", "sequence") in {(row["code"], row["receiver"]) for row in baselines}
    assert winner["ber"] < 2.5e-4
    total = measure(code, Options(target="cortex-m0plus"), SENSOR)[-1]
    assert total["flash_bytes"] <= winner["flash_bytes"] <= 340
    assert total["state_bytes"] == winner["state_bytes"] <= 14
    assert pysim.fit_receiver(code, pysim.load_channel("rlim")) == pysim.fit_receiver(
        code, pysim.load_channel()
    )
    assert verify(code)[0].ok
    assert (here / "new-code_report.png").exists()
    rows = {row["receiver"]: row for row in baselines if row["code"] == "isi_mitigating"}
    assert rows["tracking"]["fewer_ci_high"] < rows["feedback"]["fewer_ci_low"]
    assert rows["tracking"]["more_ci_high"] < rows["feedback"]["more_ci_low"]
    assert winner["fewer_ci_low"] > winner["ci_high"]


@pytest.mark.slow
def test_a_design_with_the_tracking_receiver_gains_from_more_molecules(molcodec, here):
    need_target("cortex-m0plus")
    status, out, _ = molcodec(
        "design --fair --set memory=30 --receiver tracking --flash 600 --min-rate 1 "
        "--effort 0.01 --json -o a.toml"
    )
    winner, *baselines = json.loads(out)
    assert (status, dict(pysim.load_code(here / "a.toml").receiver)["kind"]) == (0, "tracking")
    assert {row["receiver"] for row in baselines if row["eligible"]} == {"tracking"}
    assert winner["more_ber"] < winner["ber"] < winner["fewer_ber"]


@pytest.mark.slow
def test_a_long_tail_that_the_receiver_leaves_is_allowed_for_and_near_ties_are_warned_of(caplog):
    need_target("cortex-m0plus")
    channel = pysim.load_channel("long_tail", slot=0.5, molecules=30_000)
    _, (winner, *baselines) = design(channel, fair=True, effort=0.03, min_rate=0.6)
    assert winner["ber"] <= min(row["ber"] for row in baselines if row["eligible"])
    assert winner["ci_high"] < 1.9e-5  # uncoded with feedback
    assert "did not separate" in winner["warnings"]
    assert [record.getMessage() for record in caplog.records] == [f"warning: {winner['warnings']}"]


@pytest.mark.slow
def test_a_baseline_wins_where_the_search_finds_nothing_better(monkeypatch):
    need_target("cortex-m0plus")
    poor = pysim.load_code({"encode": {"0": "0", "1": "1"}, "receiver": {"threshold": 5}})
    monkeypatch.setattr("codegen.jobs.design._search", lambda *_: [poor])
    code, (winner, *baselines) = design("paper", receiver="threshold", min_rate=0.5, effort=0.01)
    assert code.words == pysim.load_code("isi_mitigating").words
    assert winner["ber"] == min(row["ber"] for row in baselines if row["eligible"])


@pytest.mark.slow
def test_a_design_for_a_comparator_is_seeded_and_beats_the_papers():
    need_target("cortex-m0plus")
    how = {"receiver": "threshold", "min_rate": 0.5, "effort": 0.05, "seed": 3}
    code, (winner, papers, *_) = design(pysim.load_channel(memory=3), **how)
    assert (winner["receiver"], papers["code"]) == ("threshold", "isi_mitigating")
    assert winner["ber"] < papers["ber"]
    assert design(pysim.load_channel(memory=3), **how).code == code


@pytest.mark.slow
def test_a_budget_that_nothing_fits_is_refused_with_the_least_that_would_do(molcodec, here):
    need_target("cortex-m0plus")
    status, _, err = molcodec("design --flash 10 -o a.toml")
    flash, ram = map(int, re.search(r"--flash (\d+) --ram (\d+)", err).groups())
    assert (status, list(here.iterdir())) == (2, [])
    assert molcodec(f"design --flash {flash - 1} --ram {ram} -o a.toml").status == 2
    assert (
        molcodec(
            f"design --flash {flash} --ram {ram} --effort 0.02 --min-rate 0.9 -o a.toml"
        ).status
        == 0
    )
