"""What the tracking receiver offers."""

from pysim.receivers.kind import Kind
from pysim.receivers.tracking.keys import TrackingKeys
from pysim.receivers.tracking.limits import tracking_fault
from pysim.receivers.tracking.receiver import TrackingReceiver
from pysim.receivers.tracking.scorer import TrackingScorer

# Not searched by default: it has the same estimates as feedback, in more flash.
KIND = Kind(
    receiver=TrackingReceiver,
    keys=TrackingKeys,
    scorer=TrackingScorer,
    marker="^",
    shape_keys=("history",),
    tracking_fault=tracking_fault,
)
