"""Numbers as people type them, with or without a unit."""

import re
from functools import cache
from typing import Any

_NUMBER = r"[-+]?(?:\d[\d.,_]*|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_FACTOR = r"[^\W\d_²]{1,20}(?:\^-?\d)?"
_UNIT = re.compile(rf"{_FACTOR}(?:\s*[/* ]\s*{_FACTOR}){{0,3}}")


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma.

    >>> parse_number("0,25"), parse_number("1e3")
    (0.25, 1000.0)
    """
    text = text.strip().replace("\u2212", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"The comma is ambiguous: write {whole} or {decimal}")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("It should be a number, like 12 or 0.5") from None


def parse_quantity(value: object, unit: str) -> object:
    """Text as a number of `unit`s; anything else is left for the caller to check.

    >>> parse_quantity("200 ms", "s")
    0.2
    """
    if not isinstance(value, str):
        return value
    parts = re.fullmatch(rf"\s*({_NUMBER})\s*(.*?)\s*", value[:100].replace("\u2212", "-"))
    if not parts or not parts[2] or parts[2].lower() == unit.lower():
        return parse_number(parts[1] if parts else value)
    if not unit:
        raise ValueError("It should be a plain number, with no unit")
    number = parse_number(parts[1])
    if unit == "dB":  # pint would take any ratio for one of powers
        if parts[2].lower() in ("decibel", "decibels"):
            return number
        raise ValueError(f'Its unit should be dB, like "{number:g} dB"')
    typed = parts[2].replace("**", "^").replace("²", "^2").replace("⁻¹", "^-1").replace("·", "*")
    typed = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", typed)
    typed = re.sub(r"^(?:1\s*/|/|per\s)\s*(\w+)$", r"\1^-1", typed)
    # Pint evaluates expressions, so only plain units reach it.
    for spelling in (typed, typed.lower()) if _UNIT.fullmatch(typed) else ():
        try:
            quantity = _registry().Quantity(number, spelling)
            if not _hides_a_factor(quantity):
                return float(f"{quantity.to(unit).magnitude:.15g}")
        except Exception:  # pint raises whatever its parser does
            continue
    raise ValueError(f'Its unit should convert to {unit}, like "{number:g} {unit}"')


def _hides_a_factor(quantity: Any) -> bool:
    """To pint, a percent, an angle and a byte are plain numbers: 60 rpm would be 2π a second."""
    names = {
        name for each in (quantity, quantity.to_root_units()) for name, _ in each.to_tuple()[1]
    }
    return any(_registry().Unit(name).dimensionless for name in names - {"count"})


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
