"""Where tasks run: in this process, in local processes, or on a dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import TypeVar

from pysim.support.errors import InputError, import_extra

MAX_JOBS = 256
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    in_flight: int = 1

    def map(
        self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
    ) -> Generator[_Result, None, None]:
        """Results in order, a few tasks ahead of the reader; closing it cancels those."""
        if self.executor is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[_Result]] = deque()
        try:
            for task in tasks:
                pending.append(self.executor.submit(function, task))
                if len(pending) >= self.in_flight:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenExecutor:
            raise InputError(
                "A worker process died. Run the command again; with -o it resumes."
            ) from None
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def open_workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs: {jobs} will not do. Give a number from 1 to {MAX_JOBS}.")
    if scheduler:
        yield from _cluster(scheduler)
    elif jobs > 1:
        yield from _processes(jobs)
    else:
        yield Workers()


def _cluster(address: str) -> Iterator[Workers]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        yield Workers(client.get_executor(pure=False), 2 * max(threads, 2))


def _processes(jobs: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    # Children inherit this, so that Ctrl-C cannot interrupt their imports with a traceback.
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    try:
        try:
            for _ in range(jobs):
                pool.submit(os.getpid)
        finally:
            if is_main:
                signal.signal(signal.SIGINT, handler)
        yield Workers(pool, 2 * jobs)
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # what it still works on is past the stopping point
        pool.shutdown()


def _follow_parent() -> None:
    """A worker must not outlive a parent that was killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
