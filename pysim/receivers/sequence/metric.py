"""The scales and bounds of the sequence receiver's metrics."""

LEVEL_BINS = 32  # of the expected signal, each with a variance of its own
DEVIATION_BITS = 4  # z is in Q4, so a metric is in Q8
PENALTY_BITS = 3  # a penalty is in units of 8, so that it fits a byte
MAX_ERROR = 65535  # steps
MAX_Z = 2047  # 128 deviations; over the 1024 slots in which paths can differ, a metric fits 32 bits
BEAM = 32 << 2 * DEVIATION_BITS  # a wrong path leads the true one by this with a chance under 1e-8


def level_shift(taps: tuple[int, ...]) -> int:
    """The least shift that maps every expected signal to one of the bins."""
    return (sum(taps) // LEVEL_BINS).bit_length()
