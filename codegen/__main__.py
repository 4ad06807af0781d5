"""`python -m codegen`, and the exit status of every command."""

import errno
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path

FAILED_FIRMWARE = 1
CANNOT_RUN = 2
"""Bad input, a missing or broken tool, or too little room or memory."""
OWN_FAULT = 3
# As a shell reports SIGINT and SIGPIPE.
INTERRUPTED, CLOSED_PIPE = 130, 141


def main() -> None:
    try:
        status = _run()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        status = CLOSED_PIPE
    except Exception as error:
        status, message = _explained(error)
        with suppress(OSError):
            if status == OWN_FAULT:
                traceback.print_exc()
            print(f"error: {message}", file=sys.stderr)
    _drop_unwritable_output()
    sys.exit(status)


def _run() -> int:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the shell closed it
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    from codegen import cli  # in here, so that an early Ctrl-C is quiet too

    status = cli.run()
    sys.stdout.flush()
    return status


def _explained(error: Exception) -> tuple[int, str]:
    if isinstance(error, MemoryError) or str(error) == "can't start new thread":
        return CANNOT_RUN, "out of memory or threads. Free some, or ask for a smaller job."
    if isinstance(error, ImportError):
        reason = str(error).strip().rpartition("\n")[2]  # numpy gives a page of advice first
        return CANNOT_RUN, f"a package cannot be loaded ({reason}). Reinstall molcodec."
    if isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and not error.filename:
            return CANNOT_RUN, f"cannot write the output ({error.strerror}). Send it elsewhere."
        return CANNOT_RUN, str(error)
    from codegen.run.errors import FirmwareError
    from pysim.support.errors import InputError

    if isinstance(error, InputError):
        return CANNOT_RUN, str(error)
    if isinstance(error, FirmwareError):
        return FAILED_FIRMWARE, str(error)
    return OWN_FAULT, "this is a fault in molcodec itself. Please report it, with the lines above."


def _drop_unwritable_output() -> None:
    """Python would try it again as it exits, complain, and change the status to 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


if __name__ == "__main__":
    # `python -m` looks in the working folder first, where a user's files would hide packages.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parent.parent:
        del sys.path[0]
    main()
