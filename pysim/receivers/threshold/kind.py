"""What the threshold receiver offers."""

from pysim.receivers.kind import Kind
from pysim.receivers.threshold.exact import Analysis
from pysim.receivers.threshold.importance import ThresholdNoise
from pysim.receivers.threshold.keys import ThresholdKeys
from pysim.receivers.threshold.receiver import ThresholdReceiver
from pysim.receivers.threshold.scorer import ThresholdScorer

KIND = Kind(
    receiver=ThresholdReceiver,
    keys=ThresholdKeys,
    scorer=ThresholdScorer,
    marker="o",
    is_searched_by_default=True,
    analysis=Analysis,
    biased_noise=ThresholdNoise,
)
