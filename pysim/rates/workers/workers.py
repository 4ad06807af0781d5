"""Where tasks run: in this process, in local processes, or on a dask cluster."""

import multiprocessing
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from pysim.rates.workers.cluster import open_cluster
from pysim.rates.workers.processes import open_processes
from pysim.support.arguments import text, whole_number
from pysim.support.errors import InputError, warn

MAX_JOBS = 256
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Pool(Protocol):
    in_flight: int
    """How many tasks keep it busy."""

    def submit(self, task: bytes) -> Any:
        """A future for a pickled function of no arguments."""

    def result(self, future: Any) -> Any: ...

    def cancel(self, future: Any) -> None: ...


@dataclass(frozen=True)
class Workers:
    pool: Pool | None = None

    def map(
        self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
    ) -> Generator[_Result, None, None]:
        """Results in order, a few tasks ahead of the reader; closing it abandons those."""
        if self.pool is None:
            yield from map(function, tasks)
            return
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self.pool.submit(_pickled(partial(_answer, function, task))))
                if len(pending) >= self.pool.in_flight:
                    yield pickle.loads(self.pool.result(pending.popleft()))
            while pending:
                yield pickle.loads(self.pool.result(pending.popleft()))
        finally:
            for future in pending:
                self.pool.cancel(future)


def _answer(function: Callable[[_Task], object], task: _Task) -> bytes:
    return _pickled(function(task))


def _pickled(value: object) -> bytes:
    """Plain pickle cannot carry a function that was written in a notebook."""
    import cloudpickle

    try:
        data: bytes = cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"Your function cannot be sent to a worker ({error}). Use jobs=1, or open what it "
            "needs inside it."
        ) from None
    return data


@contextmanager
def open_workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    jobs = whole_number("--jobs", jobs, 1, MAX_JOBS)
    if scheduler is not None:
        with open_cluster(text("--scheduler", scheduler)) as cluster:
            yield Workers(cluster)
    elif jobs > 1 and multiprocessing.current_process().daemon:
        warn(f"jobs={jobs} is run as jobs=1: a pool's worker may not start processes of its own.")
        yield Workers()
    elif jobs > 1:
        with open_processes(jobs) as processes:
            yield Workers(processes)
    else:
        yield Workers()
