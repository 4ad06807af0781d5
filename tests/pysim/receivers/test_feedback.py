import numpy as np
import pytest
from scipy.optimize import approx_fprime

import pysim
from pysim.channel.arrivals import open_stream
from pysim.receivers.feedback.fit import Residuals
from pysim.receivers.feedback.receiver import FeedbackReceiver
from pysim.spec import with_receiver
from pysim.support.bits import to_bits


def feedback(name, **keys):
    return with_receiver(pysim.load_code(name), {"kind": "feedback", **keys}, "test")


def test_a_worked_example():
    receiver = FeedbackReceiver(shift=1, taps=(101, 40), weights=((0,), (1,)), biases=(0, -60))
    # Tails: 0, 50, 70, 20, 0. A tie goes to the first codeword.
    readings = np.array([61, 111, 130, 80, 61])
    assert receiver.listen(pysim.load_code("uncoded"))(readings).tolist() == [1, 1, 0, 0, 1]


@pytest.mark.parametrize("name", ["isi_mitigating", "uncoded", "isi_free"])
def test_it_recovers_from_a_cold_start_and_from_a_burst(name):
    code, channel = feedback(name), pysim.load_channel("long_tail", molecules=4000)
    rng = np.random.default_rng(0)
    sent = rng.integers(1 << code.k, size=1500)
    readings = open_stream(channel, rng).transmit(to_bits(pysim.encode(code, sent), code.n).ravel())
    readings[1000 * code.n : 1020 * code.n] = 65535
    wrong = pysim.fit_receiver(code, channel).listen(code)(readings[500 * code.n :]) != sent[500:]
    assert wrong[500:520].any()
    assert not wrong[40:500].any()
    assert not wrong[560:].any()


def test_what_the_spec_fixes_is_kept_and_the_rest_fitted():
    channel = pysim.load_channel("long_tail")
    assert len(pysim.fit_receiver(feedback("uncoded", history=5), channel).taps) == 5
    fixed = pysim.fit_receiver(feedback("uncoded", taps=[60, 30], weights=[[0], [2]]), channel)
    assert (fixed.shift, fixed.taps, fixed.weights) == (0, (60, 30), ((0,), (2,)))
    middle = channel.means[0] / 2 + (channel.means[1:].sum() - 90) / 2
    assert -fixed.biases[1] / 2 == pytest.approx(middle, abs=8)


def test_the_bounds_gradient():
    code, rng = pysim.load_code("isi_mitigating"), np.random.default_rng(0)
    residuals = Residuals.of(code, pysim.load_channel(memory=9, molecules=100), np.ones(3), 0)
    start = rng.normal(size=20)
    _, by_weights, by_biases = residuals.log_bound(start[:16].reshape(4, 4), start[16:])
    numeric = approx_fprime(start, lambda x: residuals.log_bound(x[:16].reshape(4, 4), x[16:])[0])
    assert np.append(by_weights, by_biases) == pytest.approx(numeric, abs=1e-5)
