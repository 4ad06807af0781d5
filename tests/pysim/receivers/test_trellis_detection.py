"""The sequence receiver on codes with a trellis: its defaults, merging, recovery and C."""

import itertools
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import molcodec as m
from benchmarks.trellis import UPSETS, words_to_recover
from codegen.costs.budget import sensor_size
from codegen.emit.forms import candidates
from codegen.run.targets import find_target
from pysim.spec import with_fitted_receiver, with_open_receiver, with_receiver
from pysim.support.bits import to_bits
from tests.support import EXAMPLES, ROOT, family, need_target, random_code, slow

RLIM = m.load_channel("rlim", arrivals="gaussian", memory="all")
NOISY = {"taps": [0.5, 0.15], "molecules": 200, "noise_std": 36, "baseline": 200}
TRELLIS = replace(m.load_code(EXAMPLES / "rlim_trellis.toml"), designed_for=())
STORED = ROOT / "tests/stored/trellis_0_2"


def sequence(code, **keys):
    return with_receiver(m.load_code(code), {"kind": "sequence", **keys}, "test")


def convolutional(*generators):
    return family("convolutional", generators=generators)


@pytest.mark.parametrize(
    ("code", "keys", "shape"),
    [
        (TRELLIS, {}, (8, 7, True)),
        (TRELLIS, {"paths": 5, "depth": 15}, (5, 15, True)),
        (TRELLIS, {"merge": False}, (4, 1, False)),
        (convolutional("7", "5"), {}, (8, 23, True)),
        (convolutional("171", "133"), {}, (64, 55, True)),
        ("isi_free", {}, (4, 2, False)),  # its last slot is its state
        ("uncoded", {"merge": True}, (4, 8, True)),
    ],
)
def test_the_defaults_suit_the_states(code, keys, shape):
    receiver = m.fit_receiver(sequence(code, **keys), "paper")
    assert (receiver.paths, receiver.depth, receiver.merge) == shape


@pytest.mark.slow
def test_the_defaults_are_a_hundred_times_better_than_a_block_codes():
    ours, block = (
        m.error_rates(sequence(TRELLIS, **keys), RLIM, fair=True, max_bits=1e7, max_errors=500)[0]
        for keys in ({}, {"merge": False})
    )
    assert ours["ci_high"] < min(2e-5, block["ci_low"] / 100)


@pytest.mark.slow
def test_with_merging_an_early_decision_does_not_lose_the_true_path():
    channel, how = replace(RLIM, molecules=120), {"max_bits": 6e5, "max_errors": 10**6}
    merged, unmerged = (
        m.error_rates(sequence(TRELLIS, paths=8, depth=3, merge=merge), channel, fair=True, **how)[
            0
        ]
        for merge in (True, False)
    )
    assert merged["ci_high"] < unmerged["ci_low"] / 1.5


def test_it_finds_the_likeliest_path_through_the_trellis():
    code = sequence(convolutional("7", "5"), paths=32, depth=7)
    channel = m.load_channel(NOISY, noise_std=45, arrivals="mean")
    receiver, rng, agreed = m.fit_receiver(code, channel), np.random.default_rng(0), 0
    messages = np.array([*itertools.product([0, 1], repeat=8)])
    slots = np.array([to_bits(m.encode(code, each), 2).ravel() for each in messages])
    means = 200 + np.array([np.convolve(each, channel.means)[:16] for each in slots])
    for seed in range(100):
        readings = m.transmit(channel, slots[rng.integers(256)], seed)
        likeliest = ((readings + 0.5 - means) ** 2).sum(axis=1).argmin()
        agreed += receiver.listen(code)(readings)[0] == messages[likeliest, 0]
    assert agreed >= 99


@pytest.mark.parametrize("upset", UPSETS)
def test_it_recovers(upset):
    channel, rng = RLIM.fair_for(TRELLIS), np.random.default_rng(1)
    waits = [words_to_recover(TRELLIS, channel, upset, rng) for _ in range(40)]
    assert max(waits) > 0
    assert (np.median(waits) <= 8, max(waits) <= 60) == (True, True)


@pytest.mark.parametrize(
    ("code", "keys", "options"),
    [
        slow(TRELLIS, {}, {}),
        slow(TRELLIS, {"paths": 3, "lag": 3}, {"target": "cortex-m0plus", "optimize": "size"}),
        slow(TRELLIS, {"paths": 3, "depth": 15}, {"target": "atmega328p"}),
        slow(convolutional("171", "133"), {}, {}),
        slow(convolutional("7", "5"), {"depth": 63, "merge": False}, {"target": "rv32imc"}),
        slow(random_code(4, 16, 5, states=3), {"merge": True, "paths": 2}, {}),
        slow(random_code(5, 9, 3), {"merge": True, "history": 1}, {}),
    ],
)
def test_the_c_matches_the_model(code, keys, options):
    need_target(options.get("target", "host"))
    [verdict] = m.verify(sequence(code, **keys), {"channel": "rlim", "fair": True, **options})
    assert (verdict.failure, verdict.warnings) == (None, ())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("BEAM 8192u", "BEAM 7000u"),
        ("WORK_LIMIT 256u", "WORK_LIMIT 257u"),
        ("other->state == path->state && ", ""),
        ("*other = best;", "*other = path;"),
    ],
)
def test_an_edit_to_its_c_is_caught(here, old, new):
    code = sequence(TRELLIS)
    for path in m.generate(code, here, {"channel": RLIM, "fair": True}):
        path.write_text(path.read_text().replace(old, new))
    assert "rx_push" in m.verify(code, source=here)[0].failure


def test_the_encoder_needs_one_table_of_words():
    assert candidates(TRELLIS, "encode")["trellis"].table_bytes == 32
    successors = [list(row) for row in TRELLIS.successors]
    successors[5][3] ^= 1
    for other in (replace(TRELLIS, successors=successors), convolutional("7", "5")):
        assert "trellis" not in candidates(other, "encode")


@pytest.mark.slow
def test_the_encoder_and_receiver_stay_small():
    need_target("cortex-m0plus")
    code = with_fitted_receiver(sequence(TRELLIS), RLIM.fair_for(TRELLIS))
    size = sensor_size(code, find_target("cortex-m0plus"))
    assert (size.flash_bytes <= 900, size.state_bytes <= 160) == (True, True)


@pytest.mark.slow
def test_the_c_of_0_2_still_verifies_against_a_new_fit():
    assert m.verify(STORED / "k3.toml", {"channel": "paper"}, STORED)[0].failure is None


def test_a_receiver_that_0_2_fitted_keeps_its_shape_and_its_open_rows_are_not_reused(here):
    shutil.copy(STORED / "results.csv", here)
    [old] = m.read_results("results.csv")
    fixed, channel = m.load_code(json.loads(old["spec"])), m.load_channel(snr_db=8)
    for code in (fixed, with_open_receiver(fixed)):
        [again] = m.error_rates(code, channel, max_bits=2000)
        assert again["errors"] == old["errors"] > 0
    [new] = m.error_rates(STORED / "k3.toml", channel, max_bits=2000, output="results.csv")
    assert (new["errors"] < old["errors"], len(m.read_results("results.csv"))) == (True, 2)
