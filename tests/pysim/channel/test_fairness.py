"""What `--fair` does to a background and to a small release, and the units of the keys."""

from dataclasses import replace

import numpy as np
import pytest

import molcodec as m
from codegen.jobs.link import _caveats
from pysim.channel.caveats import channel_caveats
from pysim.channel.channel_file import channel_record, designed_channel
from pysim.channel.waveform import sampled

RATE_AND_COUNT = ({"background_rate": 10}, {"background": 20})


def kinds(code, **keys):
    code, given = m.load_code(code), m.load_channel("long_tail", arrivals="poisson", **keys)
    return [line.split(":")[0] for line in channel_caveats(code, given, given.fair_for(code))]


def test_a_background_rate_scales_with_the_slot_and_a_count_stays():
    channel = m.load_channel(background=3, background_rate="600 /min")
    assert channel.stray_mean == channel.stray_variance == 13
    assert m.load_channel(channel, slot=2).stray_mean == 23
    assert channel.fair_for(m.load_code("isi_mitigating")).stray_mean == 8


def test_a_background_rate_is_scored_stored_and_sampled_as_its_count(here):
    rate, count = (m.load_channel("long_tail", memory=1, **keys) for keys in RATE_AND_COUNT)
    bers = [m.error_rates("uncoded", each, output="r.csv")[0]["ber"] for each in (rate, count)]
    assert bers[0] == bers[1]
    assert [row["background_rate"] for row in m.read_results("r.csv")] == [10, None]
    first, second = (sampled(c, np.ones(9), 4, np.random.default_rng(0)) for c in (rate, count))
    assert first.tolist() == second.tolist()


def test_a_spec_records_a_background_rate():
    keys = {"taps": [0.5], "molecules": 9, "slot": 2, "background_rate": 10}
    code = replace(m.load_code("uncoded"), designed_for=channel_record(keys, "spec"))
    assert designed_channel(code).stray_mean == 20


def test_a_background_rate_needs_a_slot():
    with pytest.raises(m.InputError, match="background_rate needs the slot"):
        m.load_channel({"taps": [0.5], "molecules": 9, "background_rate": 1})


@pytest.mark.parametrize(
    ("code", "keys", "expected"),
    [
        ("isi_mitigating", {"background": 20}, ["fixed background"]),
        ("isi_mitigating", {"background_rate": 10}, []),
        ("isi_mitigating", {"background": 20, "model": "passive", "memory": "all"}, []),
        ("uncoded", {"background": 20}, []),
        ("repetition3", {"molecules": 2}, ["rounded release"]),
        ("repetition3", {"molecules": 3}, []),
    ],
)
def test_an_unfair_comparison_is_warned_of(code, keys, expected):
    assert kinds(code, **keys) == expected


def test_a_fair_release_of_nothing_is_refused():
    with pytest.raises(m.InputError, match=r"0\.33 molecules a release, which rounds to 0"):
        kinds("repetition3", molecules=1)


@pytest.mark.parametrize(
    "keys",
    [
        {"snr_db": "20 percent"},
        {"snr_db": "2 B"},
        {"slot": "5 percent s"},
        {"degradation": "6 rpm"},
    ],
)
def test_a_unit_that_hides_a_factor_is_refused(keys):
    with pytest.raises(m.InputError, match="unit should"):
        m.load_channel(**keys)


def test_link_warns_of_the_channel_that_a_spec_records():
    keys = {"taps": [0.1, 0.5], "molecules": 900, "snr_db": 20, "background": 5, "fair": True}
    code = replace(m.load_code("isi_mitigating"), designed_for=channel_record(keys, "spec"))
    said = {line.split(":")[0] for line in _caveats(code, m.Options(link=True))}
    assert said >= {"weak first tap", "fixed background"}
