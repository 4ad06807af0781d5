"""What a row of result format 1 implies for the fields that it lacks."""

import json
from functools import lru_cache
from typing import Any

from pysim.channel.models import DEFAULT_MODEL
from pysim.codes.code import Code
from pysim.spec import load_code

_SHORT_TAIL = (
    "old fair row: molcodec 0.1 gave this code less of the tail than uncoded bits, so the rate "
    "is too low. Run ber --fair again."
)


@lru_cache(maxsize=8)
def _code(spec: str) -> Code:
    return load_code(dict(json.loads(spec)))


def from_format_1(row: dict[str, Any]) -> dict[str, Any]:
    """Its `--fair` shortened the slot and kept the number of taps."""
    slot, molecules, warnings = row["slot"], row["molecules"], ""
    if row["fair"]:
        code = _code(row["spec"])
        slot = slot and slot * (code.k / code.n)
        molecules = round(molecules * 0.5 / code.ones_per_bit)
        warnings = _SHORT_TAIL if code.k < code.n else ""
    return {
        "model": None if row["taps"] else DEFAULT_MODEL,
        "used_slot": slot,
        "used_molecules": molecules,
        "used_memory": row["memory"],
        "bits_per_second": slot and row["achievable_rate"] / slot,
        "warnings": warnings,
    }
