"""Tells apart a user's detectors or engines that share a name, such as closures of one function."""

import dis
import hashlib
import inspect
import io
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pysim.rates.engines import own_packages

_LONGEST_VALUE = 24  # characters, in a legend


def fingerprint(function: object) -> str:
    """A hash of its code and of the values that it uses, which is the same from run to run.

    One that holds what cannot be read, such as an open file, is taken to be new each time.

    >>> above = lambda level: lambda reading: reading > level
    >>> fingerprint(above(40)) == fingerprint(above(40)) != fingerprint(above(41))
    True
    """
    content = io.BytesIO()
    try:
        _ByContent(content, protocol=4).dump(function)
    except Exception:  # an object may refuse in any way
        return secrets.token_hex(32)
    return hashlib.sha256(content.getbuffer()).hexdigest()


def parameters(function: Callable[..., object]) -> list[str]:
    """The plain values that it holds, for people to know it by.

    >>> above = lambda level: lambda reading, gain=2: gain * reading > level
    >>> parameters(above(40))
    ['gain=2', 'level=40']
    """
    if isinstance(function, partial):  # its name has its arguments
        return [p for p in parameters(function.func) if p.split("=")[0] not in function.keywords]
    if isinstance(function, FunctionType):
        held = _variables(function)
    else:
        held = getattr(getattr(function, "__self__", function), "__dict__", {})
    return [
        f"{name}={value}"
        for name, value in held.items()
        if isinstance(value, int | float | str | np.number)
        and not name.startswith("_")
        and len(str(value)) <= _LONGEST_VALUE
    ]


class _ByContent(pickle.Pickler):
    """Pickle would write a function or a class as its name alone."""

    def __init__(self, file: io.BytesIO, protocol: int) -> None:
        super().__init__(file, protocol)
        self._seen: list[object] = []

    def persistent_id(self, value: Any) -> object:
        """What to write in place of a value, or None to pickle it as usual."""
        if isinstance(value, FunctionType | type):
            if value in self._seen:  # it may refer to itself
                return self._seen.index(value)
            self._seen.append(value)
            return [value.__module__, value.__qualname__, value.__name__, _definition(value)]
        if isinstance(value, CodeType):  # without its file and line
            return [value.co_code, [*value.co_consts], [*value.co_names]]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):  # by a decorator
            return [type(value), wrapped, getattr(value, "__dict__", None)]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, set | frozenset):  # their order changes from run to run
            return sorted(map(fingerprint, value))
        if isinstance(value, str):  # pickle notes which equal strings are one object
            return value.encode(errors="backslashreplace")
        return None


def _definition(value: FunctionType | type) -> object:
    if isinstance(value, FunctionType):
        return [value.__code__, _variables(value), vars(value)]
    if _is_library(value.__module__):
        return None
    members = {
        name: member
        for name, member in vars(value).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }
    return [[*value.__bases__], members]


def _variables(function: FunctionType) -> dict[str, object]:
    """Its default arguments, the variables that it closes over, and the user's global ones."""
    code, defaults = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
    found = dict(zip(names, defaults, strict=False)) | (function.__kwdefaults__ or {})
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    if _is_library(function.__globals__.get("__name__", "")):
        return found
    steps = [*_instructions(code)]
    for name in (step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")):
        if name in function.__globals__:
            found[name] = function.__globals__[name]
    attributes = [step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")]
    for name, module in [*found.items()]:
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            found |= {
                f"{name}.{key}": vars(module)[key] for key in attributes if key in vars(module)
            }
    return found


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_installed = "site-packages" in file or "dist-packages" in file
    is_known = package in sys.stdlib_module_names or package in own_packages()
    return module != "__main__" and (is_installed or is_known)
