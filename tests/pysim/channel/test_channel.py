import numpy as np
import pytest
from scipy import stats

import pysim
from pysim import InputError, load_channel
from pysim.channel.arrivals import open_stream
from tests.support import EXAMPLES

FILE = (EXAMPLES / "my_channel.toml").read_text()


def load(folder, text):
    (folder / "channel.toml").write_text(text)
    return load_channel(folder / "channel.toml")


def test_the_named_channels_have_the_published_taps():
    paper = [0.06768804, 0.04882487, 0.02714071, 0.01767174, 0.01264671, 0.00961796]
    assert load_channel("paper", memory=5).fractions == pytest.approx(paper, abs=1e-8)
    assert load_channel("paper_printed").fractions == pytest.approx([0.29323, 0.00026], abs=1e-5)
    assert load_channel("rlim").fractions[:3] == pytest.approx(
        [0.187481, 0.077732, 0.039031], abs=1e-6
    )
    assert load_channel("paper").noise == pytest.approx(6.768804)
    assert len(load_channel("long_tail").fractions) == 200


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"7.94e-11 m^2/s"', "79.4"),
        ('"7.94e-11 m^2/s"', '"79,4 µm²/s"'),
        ('"7.94e-11 m^2/s"', '"7.94E-7 cm2/s"'),
        ('"7.94e-11 m^2/s"', '"7.94e-11 m2 s-1"'),
        ('"5 um"', '"5000nm"'),
        ('"5 um"', '"5 microns"'),
        ('"5 um"', '"5 μm"'),
        ('"200 ms"', '"200 MS"'),
        ('"200 ms"', '".2"'),
        ("1000", "1e3"),
        ("1000", '"1_000"'),
        ("snr_db = 20", 'SNR_dB = "20 dB"\narrivals = "Gaussian"'),
    ],
)
def test_values_as_people_type_them(tmp_path, old, new):
    assert load(tmp_path, FILE.replace(old, new)) == load(tmp_path, FILE)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('"5 um"', '"5 s"', "radius.*convert to um"),
        ('"5 um"', '"5 furlongz"', "radius.*convert to um"),
        ('"5 um"', '"9 m**9**9**9"', "radius"),
        ('"5 um"', "5 um", 'line 2.*radius = "5 um"'),
        ('"5 um"', "-5", "radius.*greater than 0"),
        ('"5 um"', "nan", "radius"),
        ("1000", "10.5", "molecules.*integer"),
        ("1000", '"1,000"', "molecules.*ambiguous"),
        ("memory = 40", "memory = 4096", "memory.*4095"),
        ("memory = 40", "", "memory is missing"),
        ("memory", "memry", "mean memory"),
        ("snr_db = 20", "snr_db = 20\nnoise_std = 1", "Remove one"),
        ("snr_db = 20", "taps = [0.1]", "replace the geometry"),
        ("snr_db = 20", 'arrivals = "poison"', "arrivals.*mean poisson"),
        (FILE, "molecules = 9\ntaps = [0.9, 0.2]", "taps.*add up"),
        (FILE, "molecules = 9\ntaps = [0.1, -0.2]", r"taps\[1\]"),
    ],
)
def test_a_bad_channel_is_refused_by_file_key_and_fix(tmp_path, old, new, told):
    with pytest.raises(InputError, match=f"channel.toml.*{told}"):
        load(tmp_path, FILE.replace(old, new))


def test_fair_keeps_the_data_rate_the_cost_and_the_noise():
    fair = load_channel("paper").fair_for(pysim.load_code("isi_mitigating"))
    assert (fair.slot, fair.molecules, fair.memory) == (0.5, 1000, 3)
    assert fair.noise == load_channel("paper").noise
    assert load_channel("paper").fair_for(pysim.load_code("isi_free")).molecules == 500
    assert load_channel().fair_for(pysim.load_code(EXAMPLES / "my_code.toml")).molecules == 1333


def test_given_taps_are_resampled_for_another_slot():
    geometry = load_channel("paper", slot=0.25, memory=40)
    taps = load_channel(geometry, taps=geometry.fractions.tolist())
    halved = load_channel(geometry, slot=0.125).fractions
    assert load_channel(taps, slot=0.125).fractions[2:] == pytest.approx(halved[2:], rel=0.1)


@pytest.mark.parametrize("arrivals", ["gaussian", "binomial", "poisson", "multinomial"])
@pytest.mark.parametrize("memory", [3, 70])
def test_arrivals_have_their_moments_across_blocks(arrivals, memory):
    channel = load_channel("rlim", arrivals=arrivals, memory=memory, noise_std=2, baseline=50)
    period = np.array([1, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0])
    stream, slots = open_stream(channel, np.random.default_rng(0)), np.tile(period, 8000)
    cuts = np.cumsum([1, 2, 0, 30, *[997] * 80])
    readings = np.concatenate([stream.transmit(part) for part in np.split(slots, cuts)])
    readings = readings.reshape(-1, 11)[10:]
    mean, variance = (
        np.convolve(slots, taps)[110:121] for taps in (channel.means, channel.variances)
    )
    loss = 0.5 if arrivals == "gaussian" else 0  # whole molecules round to the nearest
    assert readings.mean(axis=0) == pytest.approx(50 + mean - loss, abs=0.35)
    assert readings.var(axis=0) == pytest.approx(variance + 4 + 1 / 12, rel=0.07)


@pytest.mark.parametrize("molecules", [3, 200, 50_000])
def test_binomial_arrivals_have_the_exact_distribution(molecules):
    channel = load_channel("rlim", molecules=molecules, memory=11)
    readings = open_stream(channel, np.random.default_rng(1)).transmit(np.ones(200_011, np.uint8))[
        11:
    ]
    pmf = np.ones(1)
    for tap in channel.fractions:
        pmf = np.convolve(
            pmf,
            stats.binom.pmf(
                np.arange(min(molecules + 1, 60 + 2 * molecules * tap)).astype(int), molecules, tap
            ),
        )
    seen = np.bincount(readings, minlength=len(pmf)).cumsum() / len(readings)
    assert np.abs(seen - pmf.cumsum()).max() < 1.63 / np.sqrt(len(readings))  # Kolmogorov, 1%


def test_multinomial_arrivals_conserve_molecules():
    channel = load_channel(taps=[0.5, 0.3, 0.2], molecules=77, noise_std=0, arrivals="multinomial")
    stream = open_stream(channel, np.random.default_rng(0))
    assert (
        sum(int(stream.transmit(np.array([slot])).sum()) for slot in [1, 1, 0, 1, 0, 0]) == 3 * 77
    )


def test_readings_are_clipped_to_16_bits():
    stream = open_stream(load_channel(molecules=10**7, noise_std=5), np.random.default_rng(0))
    readings = stream.transmit(np.array([0] * 50 + [1]))
    assert (readings.min(), readings[-1]) == (0, 65535)
