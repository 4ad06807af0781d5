"""Groups of flags, each written once as a function's parameters and shared by the commands.

A command that takes `Annotated[X, Group(make)]` gets the flags of `make`, and its result.
"""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, NamedTuple


class Group(NamedTuple):
    make: Callable[..., Any]


def _group_of(parameter: Parameter) -> Group | None:
    marks = getattr(parameter.annotation, "__metadata__", ())
    return next((mark for mark in marks if isinstance(mark, Group)), None)


def _flags(function: Callable[..., Any]) -> list[Parameter]:
    flags = []
    for parameter in signature(function).parameters.values():
        if group := _group_of(parameter):
            flags += _flags(group.make)
        else:
            flags.append(parameter.replace(kind=Parameter.KEYWORD_ONLY))
    return flags


def _call(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    arguments = {}
    for name, parameter in signature(function).parameters.items():
        group = _group_of(parameter)
        arguments[name] = _call(group.make, given) if group else given[name]
    return function(**arguments)


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer should see it: with one parameter for each flag."""

    @wraps(command)
    def expanded(**given: Any) -> None:
        _call(command, given)

    flags = _flags(command)
    expanded.__signature__ = Signature(flags)  # type: ignore[attr-defined]
    expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return expanded
