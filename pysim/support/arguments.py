"""The arguments of public functions, as people pass them: each is converted, or refused by name."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pysim.support.bits import Floats, Ints
from pysim.support.errors import InputError, shown

PathLike = str | os.PathLike[str]
_Callable = TypeVar("_Callable", bound=Callable[..., Any])


def refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name}: {shown(plain(value))} will not do. Give {wanted}.")


def plain(value: Any) -> Any:
    """The value in Python's own types, as a TOML file would give it.

    >>> plain({"taps": np.array([0.5, 0.25]), "n": np.int64(4)})
    {'taps': [0.5, 0.25], 'n': 4}
    """
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def real_number(name: str, value: object) -> float:
    number = plain(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < 1e308:
        raise refusal(name, value, "a number")
    return float(number)


def whole_number(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """
    >>> whole_number("--max-bits", 2e6, least=1)
    2000000
    """
    number = plain(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if isinstance(number, bool) or not isinstance(number, int) or not least <= number <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise refusal(name, value, f"a whole number {span}")
    return number


def flag(name: str, value: object) -> bool:
    """Text is refused, since "false" would count as true."""
    if plain(value) not in (True, False, None):
        raise refusal(name, value, "True or False")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise refusal(name, value, "text")
    return str(value)


def path_of(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise refusal(name, value, "a path")
    return Path(value)


def function(name: str, value: _Callable) -> _Callable:
    if not callable(value):
        raise refusal(name, value, "a function")
    return value


def one_or_many(value: Any) -> list[Any]:
    """A name, a path or a dict is one item, though Python could iterate over it."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return [value]
    return one_or_many(value.tolist()) if isinstance(value, np.ndarray) else list(value)


def real_numbers(name: str, values: Any) -> Floats | Ints:
    """An array of finite numbers, of any shape."""
    try:
        array = np.asarray(list(values) if hasattr(values, "__next__") else values)
    except ValueError:
        raise refusal(name, values, "rows of one length") from None
    if array.dtype.kind not in "buif" or not np.isfinite(array).all():
        raise refusal(name, values, "finite numbers")
    return array.astype(np.uint8) if array.dtype.kind == "b" else array


def whole_numbers(name: str, values: Any, most: int = 2**64 - 1) -> Ints:
    """An array of whole numbers from 0 to `most`, of any shape."""
    array: Any = real_numbers(name, values)
    if array.dtype.kind == "f":
        most = min(most, 2**53)  # past it, a float may have lost its last digits
    if array.size and (array.min() < 0 or array.max().item() > most or (array % 1).any()):
        raise refusal(name, values, f"whole numbers from 0 to {most}")
    whole: Ints = array.astype(np.int64) if array.dtype.kind == "f" else array
    return whole


def one_row(name: str, array: Any) -> Any:
    """A row or a column as a flat array."""
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{name}: has the shape {array.shape}. Give one row or one column.")
    return array.ravel()


def slots_of(name: str, values: Any) -> Ints:
    """0s and 1s, as numbers or as text.

    >>> slots_of("sent", "0110 1").tolist()
    [0, 1, 1, 0, 1]
    """
    if isinstance(values, str) and not values.strip("01_ \n"):
        values = [int(character) for character in values if character in "01"]
    slots: Ints = one_row(name, whole_numbers(name, values, most=1)).astype(np.uint8)
    return slots
