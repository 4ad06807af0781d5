"""How long jobs report on themselves."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the fraction done, and what is being worked on."""


def no_progress(fraction: float, label: str) -> None:
    """For callers who want no report."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """The report for a step that takes the whole from `start` to `stop`."""
    return lambda fraction, label: progress(start + fraction * (stop - start), label)
