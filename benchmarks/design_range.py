"""`design` on channels, chips and budgets unlike those that its search was tuned on."""

from typing import Any

import molcodec
from benchmarks.common import Blocks, Request
from codegen.cli.ber import ber_cell
from codegen.cli.output import Sheet
from codegen.jobs.design import shape_of

_Case = tuple[str, dict[str, Any], dict[str, Any]]
_EFFORT = 0.1
_LONG: dict[str, Any] = {"channel": "long_tail", "memory": "all"}
_RLIM: dict[str, Any] = {"channel": "rlim", "memory": "all"}
_SENSOR: dict[str, Any] = {
    "taps": [0.08, 0.1, 0.05, 0.02, 0.01],
    "memory": 4,
    "slot": 1,
    "release_time": 0.2,
    "reading": "mean",
    "arrivals": "mean",
    "baseline": 300,
    "noise_std": 22,
    "slow_noise_share": 0.3,
    "slow_noise_slots": 5,
}
_CASES: list[_Case] = [
    ("short slot, many molecules", _LONG | {"slot": 0.5, "molecules": 8000}, {}),
    ("slot far below the peak time", _LONG | {"slot": 0.15, "molecules": 50_000}, {}),
    ("long slot, few molecules", _LONG | {"slot": 20, "molecules": 100, "arrivals": "poisson"}, {}),
    ("heavy noise", _LONG | {"noise_std": 30}, {}),
    ("far receiver", _LONG | {"distance": 25, "molecules": 5000}, {}),
    ("high baseline", _LONG | {"baseline": 30_000, "noise_std": 15}, {}),
    ("a dozen molecules, binomial", _RLIM | {"molecules": 60}, {}),
    ("conserved molecules", _RLIM | {"arrivals": "multinomial", "memory": 60}, {}),
    ("no interference", {"channel": "paper_printed", "snr_db": 12}, {}),
    ("the paper's, not fair", {"memory": 5, "snr_db": 12}, {"fair": False}),
    ("an echo", {"taps": [0.1, 0.02, 0.01, 0.08, 0.02], "noise_std": 12}, {"fair": False}),
    ("a late peak", {"taps": [0.01, 0.3, 0.1, 0.03], "noise_std": 20}, {"fair": False}),
    ("ATtiny85, 700 bytes", _LONG | {"noise_std": 14}, {"target": "attiny85", "flash": 700}),
    ("ATmega328P, 200 bytes", _LONG, {"target": "atmega328p", "flash": 200}),
    ("8 bytes of RAM", _LONG, {"ram": 8}),
    ("40 bytes of flash", _LONG, {"flash": 40}),
]
_ROOM: dict[str, Any] = {"states": 8, "flash": 1024, "ram": 160}
_ROOMY_CASES: list[_Case] = [
    ("a late peak, not fair", {"taps": [0.01, 0.3, 0.1, 0.03], "noise_std": 110}, {"fair": False}),
    ("mean readings, slow noise", _SENSOR, {}),
    ("a rate of 3/4", _LONG | {"noise_std": 14}, {"min_rate": 0.75}),
    ("ATmega328P, 2000 bytes", _LONG | {"noise_std": 20}, {"target": "atmega328p", "flash": 2000}),
]


def _cells(keys: dict[str, Any], flags: dict[str, Any]) -> dict[str, str]:
    how: dict[str, Any] = {"fair": True, "effort": _EFFORT} | flags
    try:
        _, (winner, *others) = molcodec.design(molcodec.load_channel(**keys), **how)
    except molcodec.InputError as error:
        return {"winner": str(error).split(". ")[-1]}
    # With `states` no baseline is eligible, so the best of all is shown.
    rivals = [row for row in others if row["eligible"]] or others
    baseline = min(rivals, key=lambda row: row["ber"])
    return {
        "winner": f"{shape_of(winner['n'], winner['k'], winner['states'])}, {winner['receiver']}",
        "best baseline that fits": f"{baseline['code']}, {baseline['receiver']}",
        "arrivals, memory": f"{winner['arrivals']}, {winner['memory']}",
        "winner's BER": ber_cell(winner),
        "baseline's": ber_cell(baseline),
        "separated": "no" if "did not separate" in winner["warnings"] else "yes",
    }


def _sheet(cases: list[_Case], budgets: dict[str, Any]) -> Sheet:
    rows = [{"case": title} | _cells(keys, budgets | flags) for title, keys, flags in cases]
    filled = [dict.fromkeys(rows[0], "") | row for row in rows]
    flags = "".join(f" --{key} {value}" for key, value in budgets.items())
    return Sheet("", filled, labels=4, note=f"With --effort {_EFFORT}{flags}.")


def run(request: Request) -> Blocks:
    yield "design_range", [_sheet(_CASES, {})]
    yield "design_range_trellis", [_sheet(_ROOMY_CASES, _ROOM)]
