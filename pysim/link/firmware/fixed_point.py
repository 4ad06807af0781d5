"""The demodulator's arithmetic: bit for bit as in firmware_c/fixed_point.c.

Qn means a value scaled by 2^n.
"""

STATE_LIMIT = 32
"""For `bounded_add`, in units of 2^24: the sum of two values under it fits 32 bits."""


def mul_q8_sat(a: int, b: int, limit: int) -> int:
    """Saturating Q8 multiply: a·b/2^8, rounded, and clamped to ±limit."""
    return max(-limit, min((a * b + 128) >> 8, limit))


def mul_q16(value: int, factor: int) -> int:
    """Q16 multiply: value·factor/2^16, rounded down."""
    return (value * factor) >> 16


def bounded_add(value: int, step: int, limit: int = STATE_LIMIT) -> int:
    """The sum if −limit·2^24 ≤ sum < limit·2^24, and otherwise the value unchanged."""
    total = value + step
    return total if -limit <= total >> 24 < limit else value
