"""The demodulator's arithmetic: bit for bit as in firmware_c/fixed_point.c."""

SIZE_LIMIT = 32
"""For `move`: under it, no sum of sizes overflows."""


def weigh(a: int, b: int, most: int) -> int:
    """a·b/2^8, rounded, and at most `most` either way."""
    return max(-most, min(a * b + 128 >> 8, most))


def scale(value: int, factor: int) -> int:
    return value * factor >> 16


def move(value: int, step: int, most: int = SIZE_LIMIT) -> int:
    """With the step, unless that would take the value past most·2^24 either way."""
    return value + step if -most <= value + step >> 24 < most else value
