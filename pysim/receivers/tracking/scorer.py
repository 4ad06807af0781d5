"""The search's estimate for the tracking receiver."""

from pysim.channel.channel import Channel
from pysim.receivers.feedback.scorer import FeedbackScorer


class TrackingScorer(FeedbackScorer):
    """Once its loops have settled, the tracking receiver errs about as often as feedback does."""

    kind = "tracking"

    def _tap_count(self, wanted: int, channel: Channel) -> int:
        """Its taps begin with the release's own slot, and span a word at least."""
        return max(min(wanted, channel.kept_memory + 1), self.n)
