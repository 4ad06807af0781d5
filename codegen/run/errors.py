"""The ways in which firmware fails, and those in which its tools do."""

from pysim.support.errors import InputError


class ToolError(InputError):
    """A compiler or the temporary folder failed, which says nothing about the firmware."""


class FirmwareError(Exception):
    """The C did not compile, did not fit the chip, crashed, hung or differs from the model.

    `verify` and `build` report a failed check in a `Verdict` instead. The command prints the
    message and exits with status 1.

    Example:
        >>> import molcodec
        >>> try:
        ...     rows = molcodec.measure("uncoded", functions=["encode"])
        ... except molcodec.FirmwareError as error:
        ...     print("The C failed:", error)
        ... else:
        ...     print("The C compiled and ran.")
        The C compiled and ran.
    """


class CompileError(FirmwareError):
    """The compiler or the linker refused the C."""


class TooLargeError(FirmwareError):
    """The C does not fit the chip."""


class MismatchError(FirmwareError):
    def __init__(self, what: str, given: str, expected: object, actual: object) -> None:
        super().__init__(
            f"mismatch in {what}\n  input:    {given}\n  expected: {expected}\n  actual:   {actual}"
        )
