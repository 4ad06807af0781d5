"""The model finds the firmware engine without importing `codegen`, and works without it."""

import sys
from importlib.metadata import EntryPoints

import numpy as np
import pytest

import pysim
from codegen import FirmwareModem
from pysim.rates import engines
from tests.support import ROOT, run

SCRIPT = """
import sys, pysim
[row] = pysim.error_rates("uncoded", {arguments}, max_bits=2000)
print(row["engine"], "codegen" in sys.modules)
"""


def engine_used(arguments):
    script = SCRIPT.format(arguments=arguments)
    return run(sys.executable, "-c", script, cwd=ROOT).stdout.strip()


def test_a_script_that_imports_only_the_model_can_run_the_c():
    assert engine_used("engine='firmware'") == "firmware True"


@pytest.mark.slow
def test_auto_runs_the_c_only_where_it_helps_and_there_is_a_compiler(monkeypatch):
    assert engine_used("method='simulate'") == "reference False"
    assert engine_used("receiver='feedback'") == "firmware True"
    assert engine_used("receiver='feedback', jobs=2").startswith("firmware")
    monkeypatch.setattr("codegen.run.engines.FirmwareModem.is_available", lambda: False)
    [row] = pysim.error_rates("uncoded", receiver="feedback", max_bits=2000)
    assert row["engine"] == "reference"


def test_an_outdated_installation_says_so(monkeypatch, caplog):
    monkeypatch.setattr(engines, "_entry_points", EntryPoints)
    engines._firmware_engine.cache_clear()
    with pytest.raises(pysim.InputError, match="Install it again"):
        pysim.error_rates("uncoded", engine="firmware")
    [row] = pysim.error_rates("uncoded", receiver="feedback", max_bits=2000)
    assert (row["engine"], caplog.text.count("Install it again")) == ("reference", 1)


def test_firmware_modems_are_independent_and_share_one_build(monkeypatch):
    code = pysim.load_code({"name": "k3", "family": "convolutional", "generators": ["7", "5"]})
    code = pysim.spec.override_receiver(code, "sequence", None)
    receiver = pysim.fit_receiver(code, pysim.load_channel())
    rng, pairs = np.random.default_rng(0), []
    for _ in range(4):
        pairs.append((FirmwareModem(code, receiver), engines.ReferenceModem(code, receiver)))
        monkeypatch.setattr("codegen.run.engines.BuildDirectory", None)
        for ours, reference in pairs:
            messages, readings = rng.integers(2, size=21), rng.integers(150, size=42)
            assert ours.send(messages).tolist() == reference.send(messages).tolist()
            assert ours.receive(readings).tolist() == reference.receive(readings).tolist()
