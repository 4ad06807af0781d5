"""The paper's claims, each put to a stated test."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

from pysim.channel.channel_file import load_channel
from pysim.paper.curves import SNRS, SWEEPS, Curves, Family
from pysim.spec import PAPER_CODES, load_code

OURS, FREE, REPEAT = PAPER_CODES


class Claim(NamedTuple):
    """One of the paper's claims, as `reproduce_paper` tested it.

    Attributes:
        claim: What the paper says.
        verdict: "holds" in every case tested, "holds in part" in most, or "does not hold".
        evidence: The figures behind the verdict, as a sentence.
    """

    claim: str
    verdict: str
    evidence: str


def _verdict(outcomes: Iterable[bool]) -> str:
    cases = list(outcomes)
    if all(cases):
        return "holds"
    return "holds in part" if 2 * sum(cases) > len(cases) else "does not hold"


def _over_snr(claim: str, test: Callable[[int], bool], detail: str = "", least: int = 0) -> Claim:
    snrs = [snr for snr in SNRS if snr >= least]
    spans = []
    for holds, run in groupby(snrs, test):
        first, *rest = run
        span = f"from {first} to {rest[-1]}" if rest else f"at {first}"
        spans.append(f"{'true' if holds else 'false'} {span} dB")
    evidence = "; ".join(spans)
    return Claim(
        claim, _verdict(map(test, snrs)), f"{evidence[0].upper()}{evidence[1:]}. {detail}".strip()
    )


def _falls(claim: str, key: str, family: Family) -> Claim:
    bers = {code: [row["ber"] for row in family[code]] for code in PAPER_CODES}
    outcomes = [all(a > b for a, b in pairwise(curve)) for curve in bers.values()]
    ends = "; ".join(
        f"{code} {curve[0]:.1e} to {curve[-1]:.1e}"
        + (
            f" (least at {SWEEPS[key][curve.index(min(curve))]})"
            * (min(curve) < min(curve[0], curve[-1]))
        )
        for code, curve in bers.items()
    )
    return Claim(claim, _verdict(outcomes), f"From {SWEEPS[key][0]} to {SWEEPS[key][-1]}: {ends}.")


def judge(curves: Curves) -> list[Claim]:
    return [*_of_the_setup(curves), *_against_snr(curves), *_against_the_channel(curves)]


def _of_the_setup(curves: Curves) -> Iterator[Claim]:
    shares = {}
    for name in ("paper", "paper_printed"):
        taps = load_channel(name, memory=5).fractions
        shares[name] = taps[:2].sum() / taps.sum()
    yield Claim(
        "Two slots take more than 63% of the arrivals",
        _verdict([shares["paper"] > 0.63]),
        f"{shares['paper']:.1%} of those in six slots ({shares['paper_printed']:.1%} with Table V "
        "as printed).",
    )
    costs = {c.name: (c.time_per_bit, c.space_per_bit) for c in map(load_code, PAPER_CODES)}
    yield Claim(
        "No other code has lower time or space complexity than ISI-mitigating",
        _verdict(costs[OURS][i] <= cost[i] for cost in costs.values() for i in (0, 1)),
        "; ".join(f"{code} {time:g} and {space:g}" for code, (time, space) in costs.items()) + ".",
    )


def _against_snr(curves: Curves) -> Iterator[Claim]:
    at = curves.at

    def by_memory(code: str) -> str:
        return f"At 20 dB: {at(code, 20):.1e} at L = 1, {at(code, 20, 5):.1e} at L = 5."

    def rate(code: str, snr: int) -> float:
        return at(code, snr, field="achievable_rate")

    def beats_repetition(code: str, snr: int) -> bool:
        return rate(code, snr) > rate(REPEAT, snr)

    yield _over_snr(
        "At L = 1 repetition-3 has the lowest BER, then ISI-mitigating, then ISI-free",
        lambda snr: at(REPEAT, snr) < at(OURS, snr) < at(FREE, snr),
    )
    yield _over_snr(
        "Repetition-3 worsens with memory",
        lambda snr: at(REPEAT, snr) < at(REPEAT, snr, 3) < at(REPEAT, snr, 5),
        by_memory(REPEAT),
    )
    yield _over_snr(
        "ISI-mitigating is almost unaffected by memory (test: BER at most doubles from L = 1 to "
        "5, from 10 dB)",
        lambda snr: at(OURS, snr, 5) <= 2 * at(OURS, snr),
        by_memory(OURS),
        least=10,
    )
    yield _over_snr(
        "At L = 1 repetition-3 and ISI-mitigating both beat uncoded",
        lambda snr: max(at(REPEAT, snr), at(OURS, snr)) < at("uncoded", snr),
    )
    for code, title in ((OURS, "ISI-mitigating"), (FREE, "ISI-free")):
        yield _over_snr(
            f"From 16 dB {title} exceeds repetition-3 in achievable rate",
            partial(beats_repetition, code),
            f"At 16 dB: {rate(code, 16):.3f} against {rate(REPEAT, 16):.3f}.",
            least=16,
        )
    formula = {snr: row["ber"] for snr, row in zip(SNRS, curves.formulas, strict=True)}
    yield _over_snr(
        "The BER formula matches the ISI-mitigating code (test: within a factor of 2, from 10 dB)",
        lambda snr: 0.5 <= formula[snr] / at(OURS, snr) <= 2,
        f"At 20 dB the formula gives {formula[20]:.2e}, the code {at(OURS, 20):.2e} and uncoded "
        f"{at('uncoded', 20):.2e}.",
        least=10,
    )


def _against_the_channel(curves: Curves) -> Iterator[Claim]:
    yield _falls("BER falls with more molecules", "molecules", curves.swept["molecules"])
    yield _falls("BER falls with a larger receiver", "radius", curves.swept["radius"])
    yield _falls(
        "BER falls with distance, at the best threshold", "distance", curves.swept["distance"]
    )
    yield _falls(
        f"BER falls with distance, at the threshold for {curves.channel.distance:g} µm",
        "distance",
        curves.preset_distance,
    )
