"""Tiny, verified C codecs for molecular communication.

The public names of `pysim` (the model) and `codegen` (the C), each loaded on first use.
"""

import codegen as _codegen
import pysim as _pysim

__all__ = sorted([*_pysim.__all__, *_codegen.__all__])


def __getattr__(name: str) -> object:
    for package in (_pysim, _codegen):
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'molcodec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
