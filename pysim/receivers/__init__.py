"""Receivers turn the sensor's readings into messages. Each kind has a folder of its own.

Imports `channel` and the folders below it, but only on use: `--help` lists the kinds unloaded.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pysim.support.errors import choose

if TYPE_CHECKING:
    from pysim.channel.channel import Channel
    from pysim.codes.code import Code
    from pysim.receivers.base import Receiver, ReceiverKeys
    from pysim.receivers.kind import Kind
    from pysim.support.tomlfile import Table

KINDS = {
    "threshold": "pysim.receivers.threshold.kind",
    "feedback": "pysim.receivers.feedback.kind",
    "tracking": "pysim.receivers.tracking.kind",
    "sequence": "pysim.receivers.sequence.kind",
}
"""The module that defines each one's `KIND`."""
DEFAULT_KIND = "threshold"


def find_kind(name: str) -> "Kind":
    kind: Kind = import_module(KINDS[name]).KIND
    return kind


def kind_of(code: "Code") -> "Kind":
    return find_kind(dict(code.receiver).get("kind", DEFAULT_KIND))


def receiver_keys(table: "Table", source: str) -> "ReceiverKeys":
    from pysim.support.tomlfile import lower_keys, validate

    table = lower_keys(table, source)
    name = choose(f"{source}: receiver.kind", str(table.get("kind", DEFAULT_KIND)), KINDS)
    return validate(find_kind(name).keys, table | {"kind": name}, source, "receiver.")


def keys_of(code: "Code") -> "ReceiverKeys":
    return receiver_keys(dict(code.receiver), code.name)


def fit_receiver(code: "Code", channel: "Channel") -> "Receiver":
    """The code's receiver, with the settings that its spec leaves open fitted to the channel."""
    return keys_of(code).fit(code, channel.for_code(code))
