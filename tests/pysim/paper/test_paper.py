import re

import pytest

import pysim
from pysim.paper.formulas import formula_ber, formula_information


def test_the_formulas_describe_uncoded_slots():
    [uncoded] = pysim.error_rates("uncoded")
    channel = pysim.load_channel()
    assert formula_ber(channel, uncoded["threshold"]) == pytest.approx(uncoded["ber"], rel=1e-9)
    no_isi = pysim.load_channel(taps=[0.5, 0], noise_std=1)
    assert formula_information(no_isi, 250) == pytest.approx(1)


@pytest.mark.slow
def test_the_report(tmp_path):
    claims = pysim.reproduce_paper(tmp_path)

    def verdict(start):
        return next(claim.verdict for claim in claims if claim.claim.startswith(start))

    assert verdict("At L = 1 repetition-3 has the lowest") == "holds"
    assert verdict("From 16 dB ISI-free") == "holds in part"
    assert verdict("ISI-mitigating is almost unaffected") == "does not hold"
    assert verdict("BER falls with distance") == "does not hold"
    page = (tmp_path / "report.html").read_text()
    assert page.count('src="data:image/png') == len(list(tmp_path.glob("*.pdf"))) == 8
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert "4.5e-05 at L = 1, 1.7e-02 at L = 5" in page
    assert "isi_free,O(4L),O(2L)" in (tmp_path / "table_4.csv").read_text()
    assert "11,1010,1011 1110 1111" in (tmp_path / "table_3.csv").read_text()
    assert len(pysim.read_results(tmp_path / "curves.csv")) > 500
