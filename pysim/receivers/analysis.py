"""What a kind of receiver provides if its error rates can be computed exactly."""

from dataclasses import dataclass
from typing import Any, Protocol

from pysim.codes.code import Code
from pysim.support.errors import InputError


class NotExactError(InputError):
    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(f"{code.name}: no exact result: {reason}. Use --method simulate.")


@dataclass(frozen=True)
class Rates:
    ber: float
    wer: float
    achievable_rate: float


class ExactAnalysis(Protocol):
    """A code on a channel."""

    def rates_of(self, receiver: Any) -> Rates:
        """`receiver` is of the kind that gave the analysis."""
