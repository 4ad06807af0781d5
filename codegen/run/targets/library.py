"""A shared library's entries, called through cffi.

Run as a script, it serves them to a parent process, which then outlives any crash or hang.
It imports nothing of molcodec, so that it starts quickly.
"""

import faulthandler
import mmap
import os
import pickle
import sys
from collections.abc import Sequence

import cffi

CAPACITY = 1 << 20
MEMORY_SIZE = 1 << 16
TIMEOUT_S = 5


class Library:
    def __init__(self, path: str, entries: Sequence[str]) -> None:
        ffi = self._ffi = cffi.FFI()
        ffi.cdef("".join(f"void {entry}(void *, void *, size_t);" for entry in entries))
        self._library = ffi.dlopen(path, ffi.RTLD_NOW)
        self._memory = ffi.new("uint64_t[]", MEMORY_SIZE // 8)
        self._pages = mmap.mmap(-1, CAPACITY + mmap.PAGESIZE)
        self._end = ffi.from_buffer(self._pages) + CAPACITY
        if os.name == "posix":  # a read past the box then faults
            ffi.cdef("int mprotect(void *, size_t, int);")
            ffi.dlopen(None).mprotect(self._end, mmap.PAGESIZE, 0)

    def run(self, entry: str, box: bytes, count: int) -> bytes:
        self._pages[CAPACITY - len(box) : CAPACITY] = box
        getattr(self._library, entry)(self._end - len(box), self._memory, count)
        return self._pages[CAPACITY - len(box) : CAPACITY]

    def close(self) -> None:
        self._ffi.dlclose(self._library)


def _serve(path: str, entries: Sequence[str]) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever the C reads or prints must stay out of the conversation.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    faulthandler.dump_traceback_later(4 * TIMEOUT_S, exit=True)
    try:
        library = Library(path, entries)
    except OSError as error:
        sys.exit(str(error).split(f"{path}: ")[-1].split(".  Additionally")[0])
    while requests.peek(1):
        request = pickle.load(requests)
        faulthandler.dump_traceback_later(TIMEOUT_S, exit=True)
        pickle.dump(library.run(*request), replies)
        replies.flush()
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2:])
