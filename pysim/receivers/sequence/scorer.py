"""The search's estimate for the sequence receiver."""

from pysim.channel.channel import Channel
from pysim.receivers.feedback.scorer import FeedbackScorer


class SequenceScorer(FeedbackScorer):
    """Its BER is up to a few times below feedback's, by a like factor for any good code."""

    kind = "sequence"

    def _tap_count(self, wanted: int, channel: Channel) -> int:
        return min(wanted, channel.kept_memory + 1)
