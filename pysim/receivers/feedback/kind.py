"""What the feedback receiver offers."""

from pysim.receivers.feedback.importance import FeedbackNoise
from pysim.receivers.feedback.keys import FeedbackKeys
from pysim.receivers.feedback.receiver import FeedbackReceiver
from pysim.receivers.feedback.scorer import FeedbackScorer
from pysim.receivers.kind import Kind

KIND = Kind(
    receiver=FeedbackReceiver,
    keys=FeedbackKeys,
    scorer=FeedbackScorer,
    marker="s",
    is_searched_by_default=True,
    shape_keys=("history",),
    biased_noise=FeedbackNoise,
)
