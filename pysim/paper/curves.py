"""The numbers behind the paper's figures."""

from dataclasses import dataclass
from functools import partial

from pysim.channel.channel import Channel
from pysim.channel.channel_file import load_channel
from pysim.paper.formulas import formula_ber, formula_information
from pysim.rates.results.result_file import Row
from pysim.rates.scoring import error_rates
from pysim.spec import PAPER_CODES
from pysim.support.errors import unwarned
from pysim.support.progress import Progress

CODES = (*PAPER_CODES, "uncoded")
SNRS = tuple(range(0, 31))
MEMORIES = (1, 3, 5)
SWEEPS = {
    "molecules": tuple(range(200, 2001, 200)),
    "distance": tuple(range(8, 17)),
    "radius": tuple(range(2, 11)),
}

Family = dict[str, list[Row]]
"""A curve for each code."""


@dataclass(frozen=True)
class Curves:
    channel: Channel
    by_memory: dict[int, Family]
    """Against SNR; memory 0 is the channel with no ISI."""
    simulated: Family
    swept: dict[str, Family]
    preset_distance: Family
    """Against distance, with each code's threshold held at its best for the nominal distance."""
    formulas: list[Row]

    def at(self, code: str, snr: int, memory: int = 1, field: str = "ber") -> float:
        return float(self.by_memory[memory][code][SNRS.index(snr)][field])

    def all_rows(self) -> list[Row]:
        families = [
            *self.by_memory.values(),
            self.simulated,
            *self.swept.values(),
            self.preset_distance,
        ]
        return [row for family in families for curve in family.values() for row in curve]


def _by_code(rows: list[Row]) -> Family:
    return {code: [row for row in rows if row["code"] == code] for code in CODES}


@unwarned()  # the report states its assumptions
def compute_curves(progress: Progress) -> Curves:
    channel = load_channel("paper")
    by_memory = {}
    for memory in (0, *MEMORIES):
        progress(memory / 8, f"exact rates at memory {memory}")
        rows = error_rates(CODES, load_channel(channel, memory=memory), sweep=("snr_db", SNRS))
        by_memory[memory] = _by_code(rows)
    progress(0.75, "simulating")
    simulated = error_rates(
        CODES, sweep=("snr_db", SNRS[::3]), method="simulate", max_bits=2 * 10**6, max_errors=1000
    )
    # At a fixed SNR the noise would follow the signal, and hide what these keys do.
    steady = load_channel(channel, noise_std=channel.noise)
    preset = error_rates(CODES, steady, sweep=("distance", SWEEPS["distance"]), fit_channel=steady)
    return Curves(
        channel,
        by_memory,
        simulated=_by_code(simulated),
        swept={s[0]: _by_code(error_rates(CODES, steady, sweep=s)) for s in SWEEPS.items()},
        preset_distance=_by_code(preset),
        formulas=[_formula_row(load_channel(channel, snr_db=snr)) for snr in SNRS],
    )


def _formula_row(channel: Channel) -> Row:
    """Both formulas, at the threshold that gives the first its lowest BER."""
    best = min(range(1, int(2 * channel.means.sum())), key=partial(formula_ber, channel))
    return {"ber": formula_ber(channel, best), "information": formula_information(channel, best)}
