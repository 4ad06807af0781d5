"""Receivers turn the sensor's readings into messages: their models, fits and exact rates.

Imports `channel` and the folders below it.
"""

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.receivers.base import Receiver, ReceiverKeys
from pysim.receivers.feedback.keys import FeedbackKeys
from pysim.receivers.sequence.keys import SequenceKeys
from pysim.receivers.threshold.keys import ThresholdKeys
from pysim.receivers.tracking.keys import TrackingKeys
from pysim.support.errors import choose
from pysim.support.tomlfile import Table, lower_keys, validate

KINDS: dict[str, type[ReceiverKeys]] = {
    "threshold": ThresholdKeys,
    "feedback": FeedbackKeys,
    "tracking": TrackingKeys,
    "sequence": SequenceKeys,
}
SHAPE_KEYS = ("kind", "history", "paths", "depth")
"""They say which receiver it is. The other keys tie it to a channel."""


def receiver_keys(table: Table, source: str) -> ReceiverKeys:
    table = lower_keys(table, source)
    kind = choose(f"{source}: receiver.kind", str(table.get("kind", "threshold")), KINDS)
    return validate(KINDS[kind], table | {"kind": kind}, source, "receiver.")


def fit_receiver(code: Code, channel: Channel) -> Receiver:
    """The code's receiver, with the settings that its spec leaves open fitted to the channel."""
    return receiver_keys(dict(code.receiver), code.name).fit(code, channel.for_code(code))
