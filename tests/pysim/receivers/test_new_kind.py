"""A new kind of receiver needs its own code, two templates and one line in `KINDS`."""

import sys
from dataclasses import dataclass

import jinja2
import numpy as np
import pytest

import molcodec as m
from codegen.emit import resources
from pysim.rates.results.plots import plot_against_flash
from pysim.receivers import KINDS
from pysim.receivers.base import Array, Receiver, ReceiverKeys
from pysim.receivers.kind import Kind
from pysim.receivers.threshold.keys import best_threshold
from pysim.receivers.threshold.scorer import ThresholdScorer
from pysim.spec import with_receiver
from pysim.support.bits import from_bits
from tests.support import ROOT, need_target, run

MARGIN = 1


@dataclass(frozen=True)
class ToyReceiver(Receiver):
    """A level for each slot of a word."""

    kind = "toy"
    levels: tuple[int, ...]

    def start(self, code):
        def receive(readings):
            slots = readings.reshape(-1, code.n) >= np.add(self.levels, MARGIN)
            return m.decode(code, from_bits(slots, code.n).ravel())

        return receive

    def near_ties(self, code, words, rng):
        return (self.levels + rng.integers(3, size=(words, code.n))).ravel()

    def arrays(self, code):
        return (Array("rx_levels", self.levels, 16),)


class ToyKeys(ReceiverKeys):
    levels: tuple[int, ...] | None = None

    def fit(self, code, channel):
        return ToyReceiver(self.levels or (best_threshold(code, channel) - MARGIN,) * code.n)


class ToyScorer(ThresholdScorer):
    def open_codes(self, words):
        return [with_receiver(code, {"kind": "toy"}, "") for code in super().open_codes(words)]


KIND = Kind(receiver=ToyReceiver, keys=ToyKeys, scorer=ToyScorer, marker="x")
TEMPLATES = {
    "receiver/toy.h.j2": "typedef struct { {{ name }}_word word; uint8_t slot; } {{ name }}_rx;\n",
    "receiver/toy.c.j2": """{% from "macros.j2" import declare, read with context %}
{{ declare(tables[0]) }}

void {{ name }}_rx_init({{ name }}_rx *rx) { rx->word = 0; rx->slot = 0; }

bool {{ name }}_rx_push({{ name }}_rx *rx, uint16_t reading, {{ name }}_message *message)
{
    const bool is_one = reading >= {{ read(tables[0], "rx->slot") }} + {{ model.MARGIN }}u;

    rx->word = ({{ name }}_word)(rx->word << 1 | is_one);
    if (++rx->slot < {{ NAME }}_N)
        return false;
    rx->slot = 0;
    *message = {{ name }}_decode(rx->word);
    return true;
}
""",
}


@pytest.fixture
def toy(monkeypatch):
    environment = resources._environment()
    loaders = [environment.loader, jinja2.DictLoader(TEMPLATES)]
    monkeypatch.setattr(environment, "loader", jinja2.ChoiceLoader(loaders))
    monkeypatch.setitem(KINDS, "toy", __name__)


def test_it_is_simulated_as_a_model_and_as_c(toy):
    how = {"method": "simulate", "max_bits": 5000}
    [threshold] = m.error_rates("uncoded", **how)
    for engine in ("reference", "firmware"):
        [row] = m.error_rates("uncoded", receiver="toy", engine=engine, **how)
        assert (row["receiver"], row["errors"]) == ("toy", threshold["errors"])


def test_it_is_refused_the_methods_that_it_lacks(toy):
    for method, able in [("exact", "threshold"), ("importance", "threshold or feedback")]:
        with pytest.raises(m.InputError, match=f"needs the {able} receiver"):
            m.error_rates("uncoded", receiver="toy", method=method)


def test_a_spec_can_fix_it_and_refit_frees_it(toy):
    spec = {"family": "repetition", "n": 3, "receiver": {"kind": "toy", "levels": [1, 2, 3]}}
    assert "levels = [1, 2, 3]" in m.format_spec(spec)
    how = {"sweep": "snr_db=30,40", "engine": "reference", "max_bits": 1000}
    fixed, refitted = (m.error_rates(spec, refit=refit, **how)[0] for refit in (False, True))
    assert "is not refitted at each point" in fixed["warnings"]
    assert (refitted["warnings"], refitted["ber"] < fixed["ber"]) == ("", True)


@pytest.mark.slow
def test_it_is_verified_designed_for_and_plotted(toy, here):
    need_target("cortex-m0plus")
    assert m.verify("isi_mitigating", {"receiver": "toy"})[0].failure is None
    code, rows = m.design("paper", receiver="toy", min_rate=1, effort=0.001)
    assert dict(code.receiver)["kind"] == "toy"
    assert [row["receiver"] for row in rows if row["code"] == "uncoded"] == list(KINDS)
    plot_against_flash(rows, here / "plot.svg")
    assert (here / "plot.svg").exists()


def test_help_lists_it_without_loading_any_kind():
    script = (
        "import sys; from pysim.receivers import KINDS; KINDS['toy'] = 'not.loaded'\n"
        "from codegen.cli import flags; print(flags.RECEIVER_KINDS, 'numpy' in sys.modules)"
    )
    said = run(sys.executable, "-c", script, cwd=ROOT).stdout
    assert said.endswith("sequence or toy False\n")
