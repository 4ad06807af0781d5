"""What the sequence receiver offers."""

from pysim.receivers.kind import Kind
from pysim.receivers.sequence.keys import SequenceKeys
from pysim.receivers.sequence.receiver import SequenceReceiver
from pysim.receivers.sequence.scorer import SequenceScorer

# Not searched by default: it has the same estimates as feedback, in more flash.
KIND = Kind(
    receiver=SequenceReceiver,
    keys=SequenceKeys,
    scorer=SequenceScorer,
    marker="D",
    shape_keys=("history", "paths", "depth", "merge"),
    timing_keys=("lag",),
    waits_for_late_peak=True,
)
