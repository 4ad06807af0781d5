"""Tiny, verified C codecs for molecular communication.

molcodec generates C encoders and receivers, verifies them against a Python model and measures
them. `help()` on any name below gives its arguments and an example.

Codes:        load_code, builtin_codes, format_spec, Code,
              encode, decode, encode_bytes, decode_bytes
Channels:     load_channel, named_channels, Channel, transmit, fit_receiver
Error rates:  error_rates, read_results, plot_error_rates, design, reproduce_paper
Firmware:     generate, verify, measure, build, Options, Verdict, link_delivery, FirmwareModem
Testbeds:     trainer, record, load_recording, load_sent, Recording,
              calibrate, plot_calibration, replay, listen
Errors:       InputError for bad input or a missing tool; FirmwareError for C that fails

A code or a channel may be given as a name, a path or a dict of a file's keys. A slot is one
symbol interval, in which a 1 releases molecules; a reading is the sensor's count in a slot. Rows
are the dicts that the command prints with --json. Warnings go to the logger "molcodec".

The names come from `pysim` (the model, which needs no compiler) and `codegen` (the C), and each
loads on first use. `python -m molcodec` runs the command.

Example:
    >>> import molcodec
    >>> code = molcodec.load_code("isi_mitigating")
    >>> slots = "".join(f"{word:04b}" for word in molcodec.encode(code, [1, 2, 3]))
    >>> readings = molcodec.transmit("paper", slots)
    >>> molcodec.fit_receiver(code, "paper").listen(code)(readings).tolist()
    [1, 2, 3]
"""

import importlib.util as _util
from functools import cache as _cache
from importlib import import_module as _import_module
from pathlib import Path as _Path
from types import ModuleType as _ModuleType


@_cache
def _packages() -> list[_ModuleType]:
    """Both have common names, and Python prefers a file of that name beside the user's script."""
    names = ("pysim", "codegen")
    for name in names:
        spec, own = _util.find_spec(name), _Path(__file__).parent.with_name(name)
        if spec and spec.origin and _Path(spec.origin).parent.resolve() != own.resolve():
            raise ImportError(
                f"{spec.origin} hides molcodec's own package {name}. Rename it, or move it."
            )
    return [_import_module(name) for name in names]


def __getattr__(name: str) -> object:
    if name == "__all__":
        return __dir__()
    if not name.startswith("_"):
        for package in _packages():
            if name in package.__all__:
                return getattr(package, name)
    raise AttributeError(f"module 'molcodec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(name for package in _packages() for name in package.__all__)
