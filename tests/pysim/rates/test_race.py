from pysim import load_channel, load_code
from pysim.rates.engines import ReferenceModem
from pysim.rates.points import Point
from pysim.rates.race import race
from pysim.support.progress import no_progress


def raced(snrs, bits, method="simulate"):
    code, channels = load_code("isi_mitigating"), [load_channel(snr_db=snr) for snr in snrs]
    points = [
        Point(code, channel, channel, False, method, seed, 10**9, None, ReferenceModem)
        for seed, channel in enumerate(channels)
    ]
    return race(points, bits, no_progress)


def test_only_close_rivals_are_simulated_further():
    ranking, (poor, second, best) = raced([10, 19.6, 20], 10**8)  # 7e-2, 7.4e-5 and 4.5e-5
    assert ranking == [2]
    assert best["ci_high"] < second["ci_low"]
    assert 100 * poor["bits"] < best["bits"] < 10**7


def test_rivals_that_the_effort_cannot_separate_are_all_named():
    ranking, rows = raced([30, 10, 29], 10**5)
    assert ranking == [0, 2]
    assert sum(row["bits"] for row in rows) < 2 * 10**5


def test_exact_rates_need_no_simulation():
    assert raced([20, 20.001], 1, method=None).ranking == [1]
