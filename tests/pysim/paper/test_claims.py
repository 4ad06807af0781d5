"""The verdicts, on made-up curves whose answers are plain."""

import numpy as np
import pytest
from scipy.special import erfc

from pysim import load_channel
from pysim.paper.claims import judge
from pysim.paper.curves import CODES, MEMORIES, SNRS, SWEEPS, Curves


def claim(start, formula=0.1, **bers):
    """Each code's BER is 0.1 unless it is given, as one value or as one for each SNR."""

    def curve(ber, points):
        values = np.broadcast_to(ber, len(points)).tolist()
        return [{"ber": value, "achievable_rate": 0.5} for value in values]

    by_snr = {code: curve(bers.get(code, 0.1), SNRS) for code in CODES}
    swept = {key: dict.fromkeys(CODES, curve(0.1, values)) for key, values in SWEEPS.items()}
    by_memory, formulas = dict.fromkeys(MEMORIES, by_snr), curve(formula, SNRS)
    curves = Curves(load_channel(), by_memory, {}, swept, swept["distance"], formulas)
    return next(each for each in judge(curves) if each.claim.startswith(start))


@pytest.mark.parametrize(
    ("true_from", "verdict", "evidence"),
    [
        (0, "holds", "True from 0 to 30 dB."),
        (1, "holds in part", "False at 0 dB; true from 1 to 30 dB."),
        (15, "holds in part", "False from 0 to 14 dB; true from 15 to 30 dB."),
        (16, "does not hold", "False from 0 to 15 dB; true from 16 to 30 dB."),
    ],
)
def test_a_claim_holds_in_part_only_if_it_holds_at_most_points(true_from, verdict, evidence):
    uncoded = [0.2 if snr >= true_from else 0.05 for snr in SNRS]
    found = claim("At L = 1 repetition-3 and ISI-mitigating both", uncoded=uncoded)
    assert (found.verdict, found.evidence) == (verdict, evidence)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [(0.0049, "does not hold"), (0.0051, "holds"), (0.019, "holds"), (0.021, "does not hold")],
)
def test_the_formula_must_be_within_a_factor_of_2_of_the_code(formula, verdict):
    assert claim("The BER formula", formula, isi_mitigating=0.01).verdict == verdict


def test_the_share_of_two_slots_is_that_of_an_absorbing_sphere():
    # F(t) is proportional to erfc(d / √(4Dt)), for d = 12 µm, D = 50 µm²/s and slots of 1 s.
    two, six = erfc(12 / np.sqrt(4 * 50 * np.array([2, 6])))
    found = claim("Two slots")
    assert found.verdict == "holds"
    assert found.evidence.startswith(f"{two / six:.1%} of those in six slots")
