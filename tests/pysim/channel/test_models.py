"""Each channel model against its check value, Brownian particles, and extreme arguments."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

import molcodec as m
from pysim.channel.models import MODELS

SPHERE = {"diffusion": 79.4, "radius": 5, "distance": 5}
KEYS = {
    "absorbing": SPHERE,
    "degrading": SPHERE | {"degradation": 5},
    "partly absorbing": SPHERE | {"reaction_rate": 40},
    "both": SPHERE | {"reaction_rate": 40, "degradation": 5},
    "drift": {"model": "drift", "diffusion": 79.4, "distance": 10, "velocity": 60},
    "passive": SPHERE | {"model": "passive", "velocity": 30, "degradation": 2},
}


def channel(keys, **more):
    return m.load_channel({"slot": 0.2, "molecules": 300, "memory": 2} | keys | more)


def test_the_check_values():
    def first_tap(keys, **more):
        return channel(keys, **more).fractions[0]

    assert first_tap(KEYS["degrading"]) == pytest.approx(0.1186666174, abs=1e-10)
    near, rate = SPHERE | {"radius": 10, "distance": 1}, 4 * 0.0092 * 79.4 / (math.pi * 0.005)
    assert first_tap(near, reaction_rate=rate) == pytest.approx(0.7, abs=5e-4)
    for endless in (1e15, math.inf, "inf"):
        assert first_tap(near, reaction_rate=endless) == pytest.approx(0.7811, abs=5e-5)
    assert first_tap(KEYS["drift"], velocity=10, slot=1) == pytest.approx(0.6981768128, abs=1e-10)
    passive = {"model": "passive", "diffusion": 10, "radius": 1, "distance": 2}
    assert first_tap(passive, sample_time=0.15) == pytest.approx(0.0113948818, abs=1e-10)


def walked(keys, rng, count=20_000, steps=200, slot=0.2):
    """The share of particles that is counted in each of three slots."""
    diffusion, radius, step = keys["diffusion"], keys.get("radius", 0), slot / steps
    places = np.zeros((count, 3 if radius else 1))
    places[:, 0] = radius + keys["distance"]
    counted = np.zeros(3)
    for tick in range(1, 3 * steps + 1):
        before = np.linalg.norm(places, axis=1) - radius
        places += np.sqrt(2 * diffusion * step) * rng.standard_normal(places.shape)
        places[:, 0] -= keys.get("velocity", 0) * step
        after = np.linalg.norm(places, axis=1) - radius if radius else places[:, 0]
        is_gone = rng.random(len(places)) < keys.get("degradation", 0) * step
        if keys.get("model") == "passive":
            if tick % steps == steps // 2:
                counted[tick // steps] = (after < 0).sum()
        else:
            # The least gap along a Brownian bridge, and so how hard it pressed on the surface.
            reach = (after - before) ** 2 - 4 * diffusion * step * np.log(rng.random(len(after)))
            overlap = np.maximum(np.sqrt(reach) - before - after, 0) / 2
            uptake = keys.get("reaction_rate", 1e12) / diffusion
            is_taken = overlap * uptake > rng.exponential(size=len(after))
            counted[(tick - 1) // steps] += is_taken.sum()
            is_gone |= is_taken
            if radius:
                places *= 1 + (overlap / (after + radius))[:, None]
        places = places[~is_gone]
    return counted / count


@pytest.mark.slow
@pytest.mark.parametrize("name", KEYS)
def test_brownian_particles_agree_with_the_taps(name):
    timing = {"sample_time": 0.1} if name == "passive" else {}
    taps = channel(KEYS[name], **timing).fractions
    found = walked(KEYS[name], np.random.default_rng(0))
    assert (np.abs(found - taps) < 3.5 * np.sqrt(taps / 20_000)).all()


@pytest.mark.parametrize("degradation", [0.3, 79.4 * (40 / 79.4 + 1 / 5) ** 2, 100])
def test_degradation_discounts_each_arrival_on_a_partly_absorbing_surface(degradation):
    """The second is at the pole of the closed form."""
    plain = channel(KEYS["partly absorbing"]).absorbed
    area = integrate.quad(lambda t: math.exp(-degradation * t) * plain(t), 0, 0.2, epsabs=0)[0]
    wanted = math.exp(-degradation * 0.2) * plain(0.2) + degradation * area
    found = channel(KEYS["both"], degradation=degradation).fractions[0]
    assert found == pytest.approx(wanted, rel=1e-5)


def test_a_passive_sphere_is_read_at_its_peak_and_its_far_tail_adds_up():
    model = channel(KEYS["passive"]).physics
    times = np.geomspace(1e-3, 10, 20_001)
    assert model.reading_time == pytest.approx(times[model.inside(times).argmax()], rel=1e-3)
    spread, centre = 2 * 79.4 * times, 10 - 30 * times
    share = stats.ncx2.cdf(25 / spread, 3, centre**2 / spread) * np.exp(-2 * times)
    assert model.inside(times) == pytest.approx(share, rel=1e-6, abs=1e-30)
    still = channel(SPHERE, model="passive").physics
    assert still.total(0.2, 10**6) == pytest.approx(still.taps(0.2, 10**6).sum(), rel=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [kind for kinds in MODELS.values() for kind in kinds])
def test_extreme_arguments_give_shares_from_0_to_1(kind):
    rng, values = np.random.default_rng(0), [1e-30, 1e-9, 1e-3, 1, 1e3, 1e9, 1e30]
    for _ in range(150):
        keys = {name: float(rng.choice(values)) for name in kind.names()}
        if "velocity" in keys:
            keys["velocity"] *= int(rng.integers(-1, 2))
        if rng.random() < 0.5:
            keys.pop("sample_time", None)
        model, slot = kind(**keys), float(rng.choice(values))
        taps = model.taps(slot, 4)
        assert ((taps >= 0) & (taps <= 1)).all(), keys
        assert taps.sum() - 1e-8 <= model.total(slot, math.inf) < math.inf, keys


def test_keys_take_units_and_a_key_that_the_model_lacks_is_refused_by_name():
    typed = {"velocity": "0.03 mm/s", "sample_time": "100 ms"}
    wanted = channel(KEYS["passive"], sample_time=0.1)
    for rate in ("120 /min", "2 1/s", "2 s^-1", "2 Hz", "2 s⁻¹", "120 per minute", "2/s"):
        assert channel(KEYS["passive"], degradation=rate, **typed) == wanted
    lacking = {"absorbing": "velocity", "drift": "radius", "passive": "reaction_rate"}
    for name, key in lacking.items():
        with pytest.raises(m.InputError, match=f"{key}: the {name} model has no such key"):
            channel(KEYS[name], **{key: 1})
    with pytest.raises(m.InputError, match="multinomial"):
        channel(KEYS["passive"], arrivals="multinomial")
    with pytest.raises(m.InputError, match="degradation: taps replace"):
        channel({"taps": [0.1] * 3, "degradation": 1})
    assert m.load_channel("paper", model="drift", velocity=5).radius is None


@pytest.mark.parametrize(("name", "arrivals"), list(product(KEYS, ["gaussian", "poisson"])))
def test_exact_rates_agree_with_simulation_under_a_background(name, arrivals):
    noisy = channel(KEYS[name], background=30, molecules=60, arrivals=arrivals)
    [exact] = m.error_rates("isi_mitigating", noisy, fair=True, method="exact")
    [run] = m.error_rates("isi_mitigating", noisy, fair=True, method="simulate", max_bits=2e5)
    assert run["ber"] == pytest.approx(exact["ber"], rel=0.05)


def test_the_background_is_a_poisson_count():
    quiet = channel(SPHERE, background=3, baseline=10, arrivals="binomial")
    counts = np.bincount(m.transmit(quiet, np.zeros(50_000)) - 10)[:8]
    assert counts / 50_000 == pytest.approx(stats.poisson.pmf(range(8), 3), abs=0.006)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["both", "drift", "passive"])
def test_a_model_is_swept_stored_and_linked(here, name):
    strong = channel(KEYS[name], molecules=20_000, background=5, memory="all", slot=0.5)
    key = "velocity" if name == "drift" else "degradation"
    rows = m.error_rates("uncoded", strong, sweep=f"{key}=1:2:1", max_bits=1e3, output="r.csv")
    assert m.read_results("r.csv") == rows
    assert [(row[key], row["background"]) for row in rows] == [(1, 5), (2, 5)]
    assert m.link_delivery("isi_mitigating", strong, frames=10)[0]["delivered"] == 10


def test_a_passive_sample_after_the_next_release_is_warned_of():
    [row] = m.error_rates("uncoded", channel(KEYS["passive"], sample_time=0.3))
    assert "late sample" in row["warnings"]
    assert "sample_time=0.1." in row["warnings"]
