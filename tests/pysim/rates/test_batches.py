"""What a simulation draws, what it counts, and when it stops."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from pysim import error_rates, load_channel
from pysim.rates.engines import ReferenceModem

# A release is heard twice, 1000 slots apart, and there is no noise.
ECHO = load_channel(taps=[0.5, *[0] * 999, 0.5], molecules=100, noise_std=0, arrivals="mean")


def test_no_batch_repeats_the_messages_of_another():
    sent = []

    class Recorder(ReferenceModem):
        def send(self, messages):
            sent.append(messages.astype(np.uint8))
            return super().send(messages)

    [row] = error_rates("uncoded", engine=Recorder, threshold=58, max_bits=20_000)
    runs = sliding_window_view(np.concatenate(sent), 64)
    assert row["batches"] > 2
    # Two of these runs of 64 random bits are equal by chance once in 10^11 simulations.
    assert len({run.tobytes() for run in runs}) == len(runs) > 19_000


def test_the_count_starts_once_the_channel_is_full():
    [row] = error_rates("uncoded", ECHO, threshold=25, max_bits=1000)
    # A 0 is misread whenever the echo of a 1 falls on it.
    assert row["ber"] == pytest.approx(1 / 4, abs=0.05)


def test_a_segment_is_longer_than_the_memory_that_correlates_its_errors():
    [row] = error_rates("uncoded", ECHO, threshold=25, max_bits=200_000)
    assert row["bits"] / row["segments"] > 2 * ECHO.memory


def test_the_default_limits_are_1e7_bits_and_1000_errors():
    [row] = error_rates("uncoded", method="simulate", threshold=58)
    assert (row["max_bits"], row["max_errors"]) == (10**7, 1000)
    assert 1000 <= row["errors"] < 2500
