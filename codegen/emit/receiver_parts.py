"""A receiver as C."""

import inspect

from codegen.emit.ctext import Table
from codegen.emit.forms.base import Part
from pysim.codes.code import Code
from pysim.receivers.base import Receiver


def receiver_part(code: Code, receiver: Receiver) -> Part:
    """The template reads its constants from `model`, the module that defines the receiver."""
    tables = tuple(Table(**array._asdict()) for array in receiver.arrays(code))
    return Part(f"receiver/{receiver.kind}.c", tables, {"model": inspect.getmodule(receiver)})
