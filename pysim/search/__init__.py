"""The search for codes and receivers that suit a channel.

Imports `spec` and the folders below it.
"""

from pysim.receivers.feedback.scorer import FeedbackScorer, SequenceScorer, TrackingScorer
from pysim.receivers.scorer import Scorer
from pysim.receivers.threshold.scorer import ThresholdScorer

SCORERS: dict[str, type[Scorer]] = {
    "threshold": ThresholdScorer,
    "feedback": FeedbackScorer,
    "tracking": TrackingScorer,
    "sequence": SequenceScorer,
}
