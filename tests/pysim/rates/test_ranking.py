"""A race between rates that are too close to separate."""

from pysim import load_channel, load_code
from pysim.rates.engines import ReferenceModem
from pysim.rates.points import Point
from pysim.rates.race import race
from pysim.support.progress import no_progress


def raced(snrs, bits):
    code, channels = load_code("uncoded"), [load_channel(snr_db=snr) for snr in snrs]
    points = [
        Point(code, channel, channel, False, "simulate", 0, 10**9, None, ReferenceModem)
        for channel in channels
    ]
    return race(points, bits, no_progress)


def test_rivals_that_stay_in_are_ranked_by_their_rates():
    # They share a seed, so the one with less noise has fewer errors.
    assert raced([10, 11, 10.5], bits=1).ranking == [1, 2, 0]


def test_equal_rivals_run_until_their_intervals_are_a_tenth_of_the_rate():
    ranking, rows = raced([20, 20], bits=10**7)
    assert ranking == [0, 1]
    assert all(0.05 < (row["ci_high"] - row["ci_low"]) / row["ber"] <= 0.1 for row in rows)
