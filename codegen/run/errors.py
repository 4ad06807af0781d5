"""The ways in which firmware fails."""


class FirmwareError(Exception):
    """The C did not compile, crashed, never returned or differs from the model."""


class TooLargeError(FirmwareError):
    """The C does not fit the chip."""


class MismatchError(FirmwareError):
    def __init__(self, what: str, given: str, expected: object, actual: object) -> None:
        super().__init__(
            f"mismatch in {what}\n  input:    {given}\n  expected: {expected}\n  actual:   {actual}"
        )
