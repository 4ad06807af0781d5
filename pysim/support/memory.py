"""The allocator's settings, for loops that make and free large arrays."""

import numpy as np


def keep_freed_memory() -> None:
    """Once glibc has freed one large array, it stops handing smaller ones back to the system.

    Without that, page faults take up to half of the time, and workers slow each other.
    """
    np.empty(1 << 22, np.uint8)
