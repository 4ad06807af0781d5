"""A user's own detector, and raw readings."""

import sys
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import molcodec as m
from pysim.rates.engines import ReferenceModem
from pysim.rates.results.curves import curves_of
from tests.support import run


def above(code, channel, level=58):
    return lambda readings: readings >= level


def test_it_gets_the_counts_and_intervals_of_the_built_in_one_that_it_copies():
    how = {"sweep": "snr_db=10,20", "max_bits": 2e4}
    ours = m.error_rates("uncoded", receiver=above, jobs=2, **how)
    theirs = m.error_rates("uncoded", threshold=58, method="simulate", **how)
    for row, wanted in zip(ours, theirs, strict=True):
        assert (row["receiver"], row["errors"]) == ("above", wanted["errors"])
        assert row["ci_high"] == pytest.approx(wanted["ci_high"], rel=0.01)


def test_it_is_given_the_fair_channel_and_signed_readings():
    seen = []

    def spy(code, channel):
        return lambda r: seen.append((channel.slot, r.dtype)) or np.zeros(len(r) // code.n)

    m.error_rates("isi_mitigating", fair=True, receiver=spy, max_bits=100)
    assert set(seen) == {(0.5, np.dtype(np.int64))}


def test_detectors_are_told_apart_in_a_file_and_never_answered_from_it(here):
    level = [40]
    detectors = [
        partial(above, level=50),
        partial(above, level=70),
        lambda c, _: above(c, _, *level),
    ]
    rows = [m.error_rates("uncoded", receiver=d, output="r.csv")[0] for d in detectors]
    assert m.read_results("r.csv") == rows
    assert len({row["receiver"] for row in rows}) == 3
    level[0] = 58
    assert (
        m.error_rates("uncoded", receiver=detectors[2], output="r.csv")[0]["ber"] < rows[2]["ber"]
    )
    m.plot_error_rates("r.csv", None, "p.png")


@pytest.mark.parametrize(
    ("detector", "told"),
    [
        (lambda code, channel: None, "a function"),
        (lambda code, channel: lambda readings: readings > 9, "one for every 4"),
        (lambda code, channel: lambda readings: readings[::4] + 4, "from 0 to 3"),
    ],
)
def test_a_detector_that_breaks_the_contract_is_told_how(detector, told):
    with pytest.raises(m.InputError, match=told):
        m.error_rates("isi_mitigating", receiver=detector)


def test_transmit_is_seeded_and_has_the_channels_means():
    slots = np.tile([1, 0, 0], 3000)
    readings = m.transmit("paper", slots, seed=1)
    assert (readings == m.transmit("paper", slots, seed=1)).all()
    assert (readings != m.transmit("paper", slots)).any()
    assert readings.reshape(-1, 3).mean(axis=0)[:2] == pytest.approx([67.2, 48.3], abs=0.6)


@pytest.mark.parametrize(("lag", "chunk"), [(1, 1), (300, 1), (0, 97)])
def test_a_detector_may_hold_readings_back(lag, chunk):
    def late(code, channel):
        held = []

        def detect(readings):
            held.extend(readings)
            ready = max(len(held) - lag, 0) // chunk * chunk
            return [int(held.pop(0) > 30) for _ in range(ready)]

        return detect

    channel = m.load_channel(memory=0, snr_db=60, arrivals="mean")
    [row] = m.error_rates("uncoded", channel, receiver=late, max_bits=6000)
    assert (row["bits"], row["errors"], row["complete"]) == (6000, 0, True)


def test_a_detector_that_never_answers_is_refused():
    with pytest.raises(m.InputError, match="at most 1024 words late"):
        m.error_rates("uncoded", receiver=lambda code, channel: lambda readings: [])


LEVEL = None


def closure(level):
    def detector(code, channel):
        return above(code, channel, level)

    return detector


@dataclass
class Instance:
    level: int

    def __call__(self, code, channel):
        return above(code, channel, self.level)


def with_a_global(level):
    globals()["LEVEL"] = level
    return lambda code, channel: lambda readings: readings >= LEVEL


def with_a_class(at):
    class Detector:
        level = at

        def __call__(self, code, channel):
            return above(code, channel, self.level)

    return Detector()


def with_a_long_array(level):
    levels = np.zeros(5000)  # its repr leaves out the middle
    levels[2500] = level
    return partial(lambda code, channel, levels: above(code, channel, levels[2500]), levels=levels)


def with_a_lock(level):
    held = [threading.Lock(), level]
    return lambda code, channel: above(code, channel, held[1])


@pytest.mark.parametrize(
    ("make", "marks"),
    [
        (closure, ["level=40", "level=70"]),
        (Instance, ["level=40", "level=70"]),
        (lambda level: Instance(level).__call__, ["level=40", "level=70"]),
        (lambda level: lambda c, ch, at=level: above(c, ch, at), ["at=40", "at=70"]),
        (lambda level: partial(closure(level)), ["level=40", "level=70"]),
        (with_a_global, ["LEVEL=40", "LEVEL=70"]),
        (with_a_class, ["#1", "#2"]),
        (with_a_long_array, ["#1", "#2"]),
        (with_a_lock, ["#1", "#2"]),
    ],
)
def test_detectors_of_one_name_get_a_row_and_a_curve_each(here, make, marks):
    job = {"max_bits": 2000, "output": "r.csv"}
    rows = [m.error_rates("uncoded", receiver=make(level), **job)[0] for level in (40, 70)]
    for row, level in zip(rows, (40, 70), strict=True):
        [wanted] = m.error_rates("uncoded", threshold=level, method="simulate", max_bits=2000)
        assert row["errors"] == wanted["errors"]
    assert rows[0]["receiver"] == rows[1]["receiver"]
    assert m.read_results("r.csv") == rows
    assert [label.split()[-1] for label in curves_of(rows, None)] == marks
    m.error_rates("uncoded", receiver=make(40), **job)
    assert len(m.read_results("r.csv")) == 2 + (make is with_a_lock)


def test_engines_of_one_name_get_a_row_and_a_curve_each(here):
    @dataclass
    class Scaled:  # and so not hashable
        gain: int

        def __call__(self, code, receiver):
            modem = ReferenceModem(code, receiver)
            receive = modem.receive
            modem.receive = lambda readings: receive(self.gain * readings)
            return modem

    job = {"method": "simulate", "max_bits": 2000, "output": "r.csv"}
    rows = [m.error_rates("uncoded", engine=e, **job)[0] for e in ("auto", Scaled(1), Scaled(0))]
    assert rows[0]["errors"] == rows[1]["errors"] < rows[2]["errors"]
    assert list(curves_of(m.read_results("r.csv"), None)) == [
        "uncoded, threshold",
        "uncoded, threshold, engine=Scaled, gain=1",
        "uncoded, threshold, engine=Scaled, gain=0",
    ]


def test_a_detector_is_not_given_the_bursts_of_another():
    def differential(code, channel):
        return lambda readings: np.cumsum(readings >= 58) % 2

    rows = [m.error_rates("uncoded", receiver=d, max_bits=500)[0] for d in (above, differential)]
    assert rows[1]["burst_bits"] > 2 * rows[0]["burst_bits"]


SCRIPT = """
import abc, functools, numpy as np, molcodec

class Base(abc.ABC):
    names = {"a", "b", "c", "d"}
    @functools.cached_property
    def gain(self): return self.one()
    @property
    def zero(self): return 0
    @staticmethod
    def one(): return 1

class Detector(Base):
    def __init__(self, level): self.level, self.rng = level, np.random.default_rng(1)
    def __call__(self, code, channel):
        return lambda r: np.greater(self.gain * r, np.mean([fib(self.level)]))

@functools.cache
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)

class Engine(molcodec.FirmwareModem):
    def send(self, messages): return super().send(messages)

job = {"max_bits": 500, "output": "r.csv"}
for n in (9, 10):
    molcodec.error_rates("uncoded", receiver=Detector(n), **job)
    molcodec.error_rates("uncoded", receiver=lambda c, ch: lambda r: r > fib(n), **job)
molcodec.error_rates("uncoded", engine=Engine, **job)
"""


@pytest.mark.slow
def test_a_script_that_is_run_again_replaces_its_rows(here, monkeypatch):
    found = []
    for seed in (1, 2):
        monkeypatch.setenv("PYTHONHASHSEED", str(seed))
        (here / "mine.py").write_text("\n" * seed + SCRIPT)
        run(sys.executable, "mine.py")
        found.append([row["point"] for row in m.read_results("r.csv")])
    assert len(found[0]) == 5
    assert found[0] == found[1]
