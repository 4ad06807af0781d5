import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from pysim import InputError, error_rates, read_results
from pysim.rates.workers.processes import open_processes
from tests.support import need, run

JOB = {"codes": "isi_mitigating", "channel": "long_tail", "max_bits": 10**7, "threshold": 90}
DASK = [sys.executable, "-m", "dask"]


@pytest.mark.slow
def test_a_script_with_no_main_guard_is_told_so(tmp_path):
    (tmp_path / "mine.py").write_text("import molcodec\nmolcodec.error_rates('uncoded', jobs=2)\n")
    done = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True)
    assert 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]
    assert done.stderr.count("Traceback") == 1


@pytest.mark.slow
def test_a_worker_that_dies_leaves_the_counts_so_far(tmp_path):
    def kill_one(fraction, label):
        if fraction > 0 and (children := multiprocessing.active_children()):
            children[0].kill()

    with pytest.raises(InputError, match="worker process died"):
        error_rates(**JOB, jobs=2, output=tmp_path / "r.csv", progress=kill_one)
    assert read_results(tmp_path / "r.csv")[0]["bits"] > 0


def test_abandoned_tasks_end_with_no_traceback(monkeypatch):
    uncaught = []
    monkeypatch.setattr("threading.excepthook", uncaught.append)
    with open_processes(2) as pool:
        first, *others = (pool.submit(pickle.dumps(partial(time.sleep, 60))) for _ in range(20))
        for future in others:
            pool.cancel(future)
        multiprocessing.active_children()[0].terminate()
        with pytest.raises(InputError, match="worker process died"):
            pool.result(first)
    assert uncaught == []


@pytest.fixture
def cluster():
    need("distributed")
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=0, **local) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(cluster):
    cluster.scale(2)
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        doomed = list(client.run(os.getpid).values())[:1]

    def kill_one(fraction, label):
        if fraction > 0.1 and doomed:
            os.kill(doomed.pop(), signal.SIGKILL)

    rows = error_rates(**JOB, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not doomed
    assert rows == error_rates(**JOB)


@pytest.mark.slow
def test_no_workers_and_then_one_of_another_version(cluster, molcodec, monkeypatch):
    line = f"ber uncoded --scheduler {cluster.scheduler_address}"
    with monkeypatch.context() as patch:
        patch.setattr("pysim.rates.workers.cluster._WORKERLESS_S", 0.3)
        status, _, err = molcodec(line)
    assert (status, err.count("has no workers")) == (2, 2)
    cluster.scale(1)
    monkeypatch.setattr("pysim.rates.workers.cluster.version", lambda package: "0.0.1")
    status, _, err = molcodec(line)
    assert status == 2
    assert "where this is 0.0.1" in err


@pytest.mark.slow
def test_a_scheduler_that_dies_leaves_the_counts_so_far(tmp_path):
    need("distributed")
    found = tmp_path / "scheduler.json"
    where = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    where += ["--scheduler-file", found]
    with (
        subprocess.Popen([*DASK, "scheduler", "--port", "0", *where]) as scheduler,
        subprocess.Popen([*DASK, "worker", "--no-nanny", *where]) as worker,
    ):
        try:
            deadline = time.monotonic() + 60
            while not (found.exists() and found.read_text().endswith("}")):
                assert time.monotonic() < deadline
                time.sleep(0.1)
            with pytest.raises(InputError, match="stopped answering"):
                error_rates(
                    **JOB,
                    scheduler=json.loads(found.read_text())["address"],
                    output=tmp_path / "r.csv",
                    progress=lambda fraction, label: fraction and scheduler.kill(),
                )
        finally:
            scheduler.kill()
            worker.kill()
    assert read_results(tmp_path / "r.csv")[0]["bits"] > 0


@pytest.mark.slow
def test_a_run_ends_only_its_own_workers():
    """The first run ends while a later one, and a process of the user's, are at work."""
    job = JOB | {"max_bits": 10**6}
    first_began, second_began = threading.Event(), threading.Event()
    own = multiprocessing.get_context("spawn").Process(target=time.sleep, args=[120])

    def hold_first(fraction, label):
        first_began.set()
        assert second_began.wait(60)

    def hold_second(fraction, label):
        second_began.set()
        first.result(60)

    with ThreadPoolExecutor() as threads:
        first = threads.submit(error_rates, **job, jobs=2, progress=hold_first)
        assert first_began.wait(60)
        own.start()
        try:
            second = threads.submit(error_rates, **job, jobs=2, progress=hold_second)
            assert first.result() == second.result() == error_rates(**job)
            assert multiprocessing.active_children() == [own]
        finally:
            own.kill()
            own.join()


IN_A_POOL = """
import multiprocessing, molcodec

def errors(jobs):
    return molcodec.error_rates("uncoded", method="simulate", jobs=jobs)[0]["errors"]

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(*pool.map(errors, [1, 2]))
"""


@pytest.mark.slow
def test_jobs_in_a_pools_worker_run_in_that_worker(tmp_path):
    (tmp_path / "mine.py").write_text(IN_A_POOL)
    done = run(sys.executable, tmp_path / "mine.py")
    assert done.stdout.split() == [str(error_rates("uncoded", method="simulate")[0]["errors"])] * 2
    assert "jobs=2 is run as jobs=1" in done.stderr
