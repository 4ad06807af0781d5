"""The temporary folder in which C is built and run. Its faults are never the firmware's."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from codegen.run.errors import ToolError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NOT_LOADED = "failed to map segment"  # what dlopen says of a noexec folder, with no errno


def temporary_root() -> str:
    try:
        return tempfile.gettempdir()
    except FileNotFoundError:
        raise ToolError(
            "TMPDIR: no temporary folder can be written. Set TMPDIR to a folder that has room."
        ) from None


def no_room(reason: str) -> ToolError:
    return ToolError(
        f"TMPDIR: cannot write in the temporary folder {temporary_root()} ({reason}). "
        "Make room there, or set TMPDIR to another folder."
    )


@contextmanager
def scratch_faults() -> Iterator[None]:
    """Explain a full or noexec folder, around work that writes and runs files only there."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise no_room(str(error.strerror)) from None
        if isinstance(error, PermissionError) or _NOT_LOADED in str(error):
            raise ToolError(
                f"TMPDIR: cannot run a program in the temporary folder {temporary_root()} "
                f"({error.strerror or _NOT_LOADED}). If that is mounted noexec, set TMPDIR to "
                "another folder."
            ) from None
        raise


def new_scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(
        prefix="molcodec-", dir=temporary_root(), ignore_cleanup_errors=True
    )


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with scratch_faults(), new_scratch() as name:
        yield Path(name)
