"""The paper's tables, derived from the built-in specs and channels."""

from collections.abc import Iterator
from typing import NamedTuple

from pysim.channel.channel_file import load_channel
from pysim.channel.channel_keys import UNITS
from pysim.paper.curves import SNRS, Curves
from pysim.rates.results.result_file import Row
from pysim.spec import PAPER_CODES, load_code
from pysim.support.bits import pattern


class Sheet(NamedTuple):
    name: str
    title: str
    rows: list[Row]


def _codewords(name: str, with_corrections: bool = False) -> list[Row]:
    code = load_code(name)
    rows = []
    for message in range(1 << code.k):
        own = [row[message] for row in code.words]
        row: Row = {"message": pattern(message, code.k)}
        for title, word in zip(code.states or ["codeword"], own, strict=True):
            row[title.replace("_", " a ")] = pattern(word, code.n)
        if with_corrections:
            words = [w for w, m in enumerate(code.decode_table) if m == message and w not in own]
            row["also decoded as it"] = " ".join(pattern(word, code.n) for word in words)
        rows.append(row)
    return rows


def _parameters() -> list[Row]:
    channels = {"as printed": load_channel("paper_printed"), "as used here": load_channel("paper")}
    rows: list[Row] = [
        {"parameter": f"{key} ({UNITS[key]})" if key in UNITS else key}
        | {title: f"{getattr(channel, key):g}" for title, channel in channels.items()}
        for key in ("diffusion", "radius", "distance", "slot")
    ]
    for tap in (0, 1):
        shares = {title: f"{channel.fractions[tap]:.5f}" for title, channel in channels.items()}
        rows.append({"parameter": f"fraction arriving in slot {tap + 1}"} | shares)
    return rows


def make_tables(curves: Curves) -> Iterator[Sheet]:
    yield Sheet("table_1", "Table I: the ISI-free (4,2,1) code", _codewords("isi_free"))
    yield Sheet("table_2", "Table II: the repetition-3 code", _codewords("repetition3"))
    title = "Table III: the ISI-mitigating (4,2,1) code, with all 16 received words"
    yield Sheet("table_3", title, _codewords("isi_mitigating", with_corrections=True))
    costs: list[Row] = [
        {"code": c.name, "time": f"O({c.time_per_bit:g}L)", "space": f"O({c.space_per_bit:g}L)"}
        for c in map(load_code, PAPER_CODES)
    ]
    yield Sheet("table_4", "Table IV: complexity for L message bits", costs)
    yield Sheet("table_5", "Table V: the channel", _parameters())

    def rate(code: str, snr: int) -> str:
        return f"{curves.at(code, snr, field='achievable_rate'):.4f}"

    beside: list[Row] = [
        {
            "SNR (dB)": snr,
            "BER: formula": f"{row['ber']:.3e}",
            "BER: uncoded": f"{curves.at('uncoded', snr):.3e}",
            "BER: isi_mitigating": f"{curves.at('isi_mitigating', snr):.3e}",
            "rate: formula": f"{row['information']:.4f}",
            "rate: uncoded": rate("uncoded", snr),
            "rate: isi_mitigating": rate("isi_mitigating", snr),
        }
        for snr, row in zip(SNRS[::5], curves.formulas[::5], strict=True)
    ]
    yield Sheet("formulas", "The paper's formulas beside the exact values, at memory 1", beside)
