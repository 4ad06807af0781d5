"""A channel at another code rate, and at several samples a slot."""

import numpy as np
import pytest

from pysim import load_channel, load_code
from pysim.channel.waveform import sampled


def test_fair_rounds_the_tail_up_to_whole_slots_and_the_release_to_the_nearest_molecule():
    fair = load_channel(slot=1, memory=1, molecules=1000).fair_for(load_code("hamming74"))
    # 2 s of tail are 3.5 slots of 4/7 s. The mean word has 3.5 ones, where 4 uncoded bits have 2.
    assert (fair.slot, fair.memory + 1, fair.molecules) == (pytest.approx(4 / 7), 4, 571)
    # 500 / 3 = 166.7
    assert load_channel(molecules=500).fair_for(load_code("repetition3")).molecules == 167


@pytest.mark.parametrize("samples", [1, 4, 16])
def test_the_mean_of_a_slots_samples_has_the_channels_noise(samples):
    channel = load_channel(taps=[1], molecules=100, noise_std=20, arrivals="mean")
    readings = sampled(channel, np.zeros(4000, int), samples, np.random.default_rng(0))
    assert readings.reshape(-1, samples).mean(axis=1).std() == pytest.approx(20, rel=0.05)
