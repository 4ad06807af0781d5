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
from multiprocessing.context import SpawnContext, SpawnProcess
from multiprocessing.process import BaseProcess
from typing import Any

from pysim.rates.workers.cluster import RESUME
from pysim.support.errors import InputError

_UNGUARDED = 97  # the exit status of a worker that found itself running its parent's script


class _Spawner(SpawnContext):
    """Knows one pool's workers from the other children of this process."""

    def __init__(self) -> None:
        self.children: list[BaseProcess] = []

    def Process(self, **options: Any) -> BaseProcess:  # type: ignore[override]
        self.children.append(SpawnProcess(**options))
        return self.children[-1]


class Processes:
    def __init__(self, pool: ProcessPoolExecutor, children: list[BaseProcess], jobs: int) -> None:
        self._pool, self._children = pool, children
        self.in_flight = 2 * jobs

    def submit(self, task: bytes) -> Future[Any]:
        with self._failures(), _spawning():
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
        with _spawning():
            script = multiprocessing.spawn.get_preparation_data("").get("init_main_from_path")
    except RuntimeError:  # this process is a worker that has not finished starting
        os._exit(_UNGUARDED)
    if script and not os.path.isfile(script):  # noqa: PTH113
        raise InputError(f"jobs: workers cannot load {sys.argv[0]!r}. Run the script from a file.")
    spawner = _Spawner()
    pool = ProcessPoolExecutor(jobs, spawner, _follow_parent)
    try:
        with _spawning():
            for _ in range(jobs):
                pool.submit(os.getpid)
        yield Processes(pool, spawner.children, jobs)
    finally:
        for child in spawner.children:
            if child.pid:
                child.terminate()  # what it still works on is past the stopping point
        pool.shutdown()


@contextmanager
def _spawning() -> Iterator[None]:
    """Children inherit a blocked Ctrl-C, so it cannot interrupt their imports with a traceback.

    Spawning also fixes the program's own start method, which is left open if it was.
    """
    is_open = multiprocessing.get_start_method(allow_none=True) is None
    has_masks = hasattr(signal, "pthread_sigmask")
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if has_masks else ()
    try:
        yield
    finally:
        if is_open:
            multiprocessing.set_start_method(None, force=True)
        if has_masks:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and must not outlive one that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
