import numpy as np

import pysim
from codegen import replay
from pysim.channel.waveform import sampled
from pysim.support.bits import to_bits


def test_each_wrong_bit_of_a_message_is_an_error():
    code, rng = pysim.load_code("hamming74"), np.random.default_rng(0)
    training, messages = rng.integers(2, size=64), rng.integers(16, size=20)
    claimed = messages.copy()
    claimed[[3, 9, 15]] ^= [0b0001, 0b0110, 0b1111]

    def slots(messages):
        return np.append(training, to_bits(pysim.encode(code, messages), code.n))

    channel = pysim.load_channel(molecules=20_000, memory=5, noise_std=10)
    samples = sampled(channel, np.append(slots(messages), [0] * 5), 10, rng, delay=10)
    row = replay(pysim.Recording(samples.astype(float)), 10, slots(claimed), 64, code).row()
    assert (row["errors"], row["bits"], row["ber"]) == (1 + 2 + 4, 80, 7 / 80)
