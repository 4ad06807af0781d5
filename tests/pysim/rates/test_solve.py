"""`solve` finds the value that a hand calculation does, and says why when there is none."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from pysim import InputError, error_rates, read_results
from pysim.rates.points import Point

# No ISI and no counting noise: a 1 reads molecules / 2, and a 0 reads 0, plus the sensor's noise.
CLEAN = {"taps": [0.5], "molecules": 200, "noise_std": 20, "arrivals": "mean"}
NOISE = {"solve": "noise_std=1:1000", "target_ber": 1e-2}
TRUE_NOISE = 50 / norm.isf(1e-2)


def by_hand(molecules, threshold=None):
    thresholds = np.arange(1, 500) if threshold is None else np.array([threshold])
    return min(norm.sf(thresholds / 20) + norm.cdf((thresholds - molecules / 2) / 20)) / 2


def test_a_rising_exact_rate_over_decades():
    [row] = error_rates("uncoded", CLEAN, **NOISE)
    assert row["value_low"] <= row["value"] == row["noise_std"] <= row["value_high"]
    assert [row["value_low"], row["value_high"]] == pytest.approx([TRUE_NOISE] * 2, rel=1e-6)
    assert (row["status"], row["gain_db"], row["warnings"]) == ("solved", None, "")


def test_molecules_are_the_fewest_that_meet_the_target_and_give_the_gain():
    codes = ["uncoded", "repetition3"]
    plain, coded = error_rates(codes, CLEAN, solve=("molecules", 10, 1e4), target_ber=1e-4)
    slot_error = brentq(lambda p: 3 * p**2 - 2 * p**3 - 1e-4, 0, 0.5)
    for row, rate in ((plain, 1e-4), (coded, slot_error)):
        assert row["value"] == row["molecules"] == next(n for n in range(999) if by_hand(n) <= rate)
    gain = 10 * math.log10(plain["value"] / coded["value"])
    assert (plain["gain_db"], coded["gain_db"], coded["gain_db_low"]) == (0, gain, gain)


def test_each_point_of_a_sweep_is_solved():
    rows = error_rates("uncoded", CLEAN, sweep="molecules=200,400", **NOISE)
    assert [row["value"] for row in rows] == pytest.approx([TRUE_NOISE, 2 * TRUE_NOISE])


@pytest.mark.parametrize(("method", "target"), [("simulate", 1e-2), ("importance", 1e-9)])
def test_an_estimate_holds_the_exact_value(method, target):
    job = NOISE | {"target_ber": target, "method": method, "threshold": 50}
    [row] = error_rates("uncoded", CLEAN, **job)
    assert row["value_low"] < 50 / norm.isf(target) < row["value_high"] < 1.1 * row["value_low"]
    assert row["noise_std"] == row["value"]


@pytest.mark.slow
def test_the_interval_covers_the_exact_value():
    job = NOISE | {"method": "simulate", "threshold": 50, "max_errors": 100}
    rows = [error_rates("uncoded", CLEAN, seed=seed, **job)[0] for seed in range(100)]
    assert sum(row["value_low"] <= TRUE_NOISE <= row["value_high"] for row in rows) >= 90


def test_a_code_out_of_range_does_not_fail_the_others(caplog):
    codes, job = ["uncoded", "repetition3"], {"target_ber": 1e-4}
    plain, coded = error_rates(codes, CLEAN, solve="molecules=100:250", **job)
    assert (plain["status"], plain["value"], plain["molecules"]) == ("above target", None, 250)
    assert (coded["status"], coded["gain_db"]) == ("solved", None)
    assert "uncoded stays above 0.0001" in caplog.text
    assert "Raise HIGH" in plain["warnings"]
    [row] = error_rates("uncoded", CLEAN, solve="molecules=400:500", **job)
    assert (row["status"], "Lower LOW" in row["warnings"]) == ("below target", True)


def test_two_crossings_are_named_even_between_the_points_of_the_scan():
    job = {"threshold": 100, "solve": "baseline=0:170", "target_ber": 0.0065}
    [row] = error_rates("uncoded", CLEAN, **job)  # the least BER is Q(2.5) = 0.0062, at 50
    assert (row["status"], row["value"]) == ("not monotonic", None)
    assert row["warnings"].count("baseline=") == 2


def test_too_few_bits_are_said_to_be():
    job = NOISE | {"target_ber": 1e-6, "method": "simulate", "max_bits": 1e4}
    [row] = error_rates("uncoded", CLEAN, **job)
    assert (row["status"], row["value"]) == ("unresolved", None)
    assert "--max-bits" in row["warnings"]


def test_moving_noise_and_a_fixed_receiver_are_warned_of():
    code = {"name": "mine", "encode": {"0": "0", "1": "1"}, "receiver": {"threshold": 50}}
    job = {"solve": "molecules=500:1000", "target_ber": 0.1}
    [fixed], [refitted] = (error_rates(code, refit=refit, **job) for refit in (False, True))
    assert "moving noise" in fixed["warnings"]
    assert ["fixed receiver" in row["warnings"] for row in (fixed, refitted)] == [True, False]


def test_points_are_stored_as_ordinary_rows_and_reused(tmp_path, monkeypatch):
    job = {"method": "simulate", "output": tmp_path / "rows.csv"}
    [row] = error_rates("uncoded", CLEAN, **NOISE, **job)
    stored = read_results(job["output"])
    assert len(stored) > 9
    assert stored[-1].items() < row.items()
    monkeypatch.setattr(Point, "prepare", None)
    assert error_rates("uncoded", CLEAN, **NOISE, **job)[0]["value_low"] == row["value_low"]
    assert error_rates("uncoded", CLEAN | {"noise_std": row["value"]}, **job) == stored[-1:]


@pytest.mark.parametrize(
    "job",
    [
        {"solve": None},
        {"target_ber": None},
        {"target_ber": 0},
        {"target_ber": 0.5},
        {"sweep": "noise_std=1,2"},
        {"sweep": "snr_db=1,2"},
        *({"solve": text} for text in ("slot", "slot=2:1", "slot=1:2:3", "slot=a:b", "taps=0:1")),
        *({"solve": text} for text in ("molecules=0.5:9", "slot=0:1", "slot=1:inf", 3)),
    ],
)
def test_bad_input_is_refused(job):
    with pytest.raises(InputError, match=r"--solve|--target-ber"):
        error_rates("uncoded", **NOISE | job)


def test_the_command_prints_and_plots_the_values(molcodec, here):
    line = "ber repetition3 isi_mitigating --set noise_std=7 --solve molecules=100:1e4"
    line += " --target-ber 1e-4"
    _, row = json.loads(molcodec(f"{line} --json").out)
    table = molcodec(f"{line} --plot gain.svg").out.splitlines()
    assert table[4].split()[:3] == ["isi_mitigating", str(row["value"]), f"{row['gain_db']:.2f}"]
    assert f"{row['gain_db']:+.2f} dB" in (here / "gain.svg").read_text()
