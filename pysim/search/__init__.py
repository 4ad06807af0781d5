"""The search for codes and receivers that suit a channel.

Imports `spec` and the folders below it.
"""

from pysim.search.base import Scorer
from pysim.search.feedback import FeedbackScorer, SequenceScorer, TrackingScorer
from pysim.search.threshold import ThresholdScorer

SCORERS: dict[str, type[Scorer]] = {
    "threshold": ThresholdScorer,
    "feedback": FeedbackScorer,
    "tracking": TrackingScorer,
    "sequence": SequenceScorer,
}
