"""Tasks in local processes, which end with their parent."""

import multiprocessing
import multiprocessing.spawn
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from pysim.rates.workers.cluster import RESUME
from pysim.support.errors import InputError

_UNGUARDED = 97  # the exit status of a worker that found itself running its parent's script


class Processes:
    def __init__(self, pool: ProcessPoolExecutor, children: list[BaseProcess]) -> None:
        self._pool, self._children = pool, children
        self.in_flight = 2 * len(children)

    def submit(self, task: bytes) -> Future[Any]:
        with self._failures():
            return self._pool.submit(_run_task, task)

    def result(self, future: Future[Any]) -> Any:
        with self._failures():
            return future.result()

    def cancel(self, future: Future[Any]) -> None:
        """Leaves the task to run: Python 3.11 prints a traceback if a pool that holds a cancelled
        future loses its workers, and all but one of the tasks in flight are past cancelling."""

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor:
            self._pool.shutdown()
            if any(child.exitcode == _UNGUARDED for child in self._children):
                raise InputError(
                    "jobs: each worker starts by running your script again. Put the script's work "
                    'under the guard `if __name__ == "__main__":`.'
                ) from None
            raise InputError(f"A worker process died. {RESUME}") from None


def _run_task(task: bytes) -> Any:
    return pickle.loads(task)()


@contextmanager
def open_processes(jobs: int) -> Iterator[Processes]:
    try:
        script = multiprocessing.spawn.get_preparation_data("").get("init_main_from_path")
    except RuntimeError:  # this process is a worker that has not finished starting
        os._exit(_UNGUARDED)
    if script and not os.path.isfile(script):  # noqa: PTH113
        raise InputError(f"jobs: workers cannot load {sys.argv[0]!r}. Run the script from a file.")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        with _ctrl_c_ignored():
            for _ in range(jobs):
                pool.submit(os.getpid)
        yield Processes(pool, [*set(multiprocessing.active_children()) - others])
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # what it still works on is past the stopping point
        pool.shutdown()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Children inherit this, so that Ctrl-C cannot interrupt their imports with a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _follow_parent() -> None:
    """A worker must not outlive a parent that was killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
