"""Turns at a file that several runs write to."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from pysim.support.errors import warn
from pysim.support.files import remove_staged

_POLL_S, _PATIENCE_S = 0.005, 5.0
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_warn_once = cache(warn)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other thread or process holds `path`, under any of its symbolic links.

    The lock is the operating system's, so it ends with its holder, however that dies. It is taken
    on a hidden file, since `path` itself gets replaced. That file is removed after each turn.
    """
    from filelock import unlock_descriptor

    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    lock_file = target.with_name(f".{target.name}.lock")
    while True:
        with _opened(lock_file) as descriptor:
            has_lock = _acquire(descriptor, path)
            try:
                if has_lock and not _is_at(descriptor, lock_file):
                    continue  # the last holder removed this one
                try:
                    if has_lock:
                        remove_staged(target)
                    yield
                    return
                finally:
                    with suppress(OSError):  # Windows keeps an open file
                        lock_file.unlink()
            finally:
                if has_lock:  # closing is not enough if the process has forked
                    unlock_descriptor(descriptor)


@contextmanager
def _opened(lock_file: Path) -> Iterator[int]:
    try:
        descriptor = os.open(lock_file, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:  # it is another user's
        descriptor = os.open(lock_file, os.O_RDONLY | os.O_CREAT, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, path: Path) -> bool:
    """False on a file system that has no locks."""
    from filelock import lock_descriptor

    deadline = time.monotonic() + _PATIENCE_S
    try:
        while not lock_descriptor(descriptor, blocking=False):
            if time.monotonic() > deadline:
                warn(f"{path}: waiting for another run to write it. If that is paused, resume it.")
                return lock_descriptor(descriptor)
            time.sleep(_POLL_S)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        _warn_once(f"{path}: its file system has no locks. Let only one run at a time write it.")
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
