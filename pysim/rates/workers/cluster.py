"""Tasks on a dask cluster, with a message for each way in which it can fail."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from pysim.support.errors import InputError, import_extra, warn

RESUME = "Run the command again; with -o it resumes."
_ANSWER_S = 10
_POLL_S = 2
_WORKERLESS_S = 30  # time for a worker to be restarted
_SAME_EVERYWHERE = ("molcodec", "numpy")  # the counts depend on both


class Cluster:
    def __init__(self, distributed: Any, client: Any, address: str) -> None:
        self._distributed, self._client, self._address = distributed, client, address
        self._versions = {package: version(package) for package in _SAME_EVERYWHERE}
        self.in_flight = 2 * max(self._wait_for_workers(), 2)

    def submit(self, task: bytes) -> Any:
        with self._failures():
            return self._client.submit(_task_runner(), task, self._versions, pure=False)

    def result(self, future: Any) -> Any:
        with self._failures():
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_S)
                if not future.done():
                    self._wait_for_workers()
            fault, result = future.result()
        if fault:
            raise InputError(
                f"--scheduler: a worker cannot run this molcodec: {fault}. Install the same "
                f"versions on every worker. {RESUME}"
            )
        return result

    def cancel(self, future: Any) -> None:
        future.release()  # unlike `cancel`, it does not wait for a scheduler that may be gone

    def _wait_for_workers(self) -> int:
        """How many threads they have."""
        deadline = None
        while True:
            with self._failures():
                if threads := sum(self._client.nthreads(callback_timeout=_ANSWER_S).values()):
                    return int(threads)
            if deadline is None:
                deadline = time.monotonic() + _WORKERLESS_S
                warn(f"{self._address} has no workers. Waiting {_WORKERLESS_S} s for one.")
            if time.monotonic() > deadline:
                raise InputError(
                    f"--scheduler: {self._address} has no workers. Start one with "
                    f"`dask worker {self._address}`. {RESUME}"
                )
            time.sleep(_POLL_S / 10)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except self._distributed.KilledWorker:
            raise InputError(
                f"--scheduler: workers died under one task, again and again. Check their logs "
                f"and memory. {RESUME}"
            ) from None
        except Exception as error:
            # Once its scheduler is gone, a client raises errors of many kinds.
            is_lost = isinstance(error, CancelledError | ConnectionError | TimeoutError)
            is_closed = isinstance(error, self._distributed.comm.CommClosedError)
            if not (is_lost or is_closed or self._client.status != "running"):
                raise
            raise InputError(
                f"--scheduler: the scheduler at {self._address} stopped answering. Start it "
                f"again. {RESUME}"
            ) from None


def _task_runner() -> Callable[[bytes, dict[str, str]], tuple[str, Any]]:
    """A local function travels whole, so it runs even where molcodec is missing or different."""

    def run_task(task: bytes, versions: dict[str, str]) -> tuple[str, Any]:
        import importlib.metadata
        import pickle

        try:
            for package, wanted in versions.items():
                if (found := importlib.metadata.version(package)) != wanted:
                    return f"it has {package} version {found}, where this is {wanted}", None
            function = pickle.loads(task)
        except (ImportError, AttributeError) as error:
            return f"its version differs, or it has none ({error})", None
        return "", function()

    return run_task


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    log = logging.getLogger("distributed.client")

    def is_critical(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    log.addFilter(is_critical)  # it would log a traceback for each failure told of here
    try:
        try:
            client = distributed.Client(address, timeout=_ANSWER_S, set_as_default=False)
        except (OSError, ValueError, TypeError, ImportError) as error:
            raise InputError(
                f"--scheduler: no dask scheduler answers at {address} ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        try:
            yield Cluster(distributed, client, address)
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=_POLL_S)
    finally:
        log.removeFilter(is_critical)
