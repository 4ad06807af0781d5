"""Several runs and one result file."""

import errno
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from pysim import InputError, error_rates, read_results
from pysim.rates.results.result_file import ResultFile
from pysim.support.locks import locked
from tests.support import MOLCODEC, run, slow

LONG = {"codes": "uncoded", "method": "simulate", "max_bits": 100_000}


def names_here():
    return [path.name for path in Path().iterdir()]


def stop_early(fraction, label):
    if fraction:
        raise KeyboardInterrupt


def once(action):
    """A `progress` that acts as soon as its run has counted something."""
    todo = [action]
    return lambda fraction, label: fraction and todo and todo.pop()()


def test_a_run_keeps_the_rows_that_came_since_it_began(here):
    meanwhile = once(lambda: error_rates("isi_free", output="r.csv"))
    rows = error_rates("uncoded", sweep="snr_db=1,2,3", output="r.csv", progress=meanwhile)
    assert read_results("r.csv") == error_rates("isi_free") + rows
    assert names_here() == ["r.csv"]


def test_a_run_does_not_put_back_a_row_that_another_has_extended(here):
    with pytest.raises(KeyboardInterrupt):
        error_rates(**LONG, output="r.csv", progress=stop_early)
    meanwhile = once(lambda: error_rates(**LONG, output="r.csv"))
    rows = error_rates("isi_free", output="r.csv", progress=meanwhile)
    assert read_results("r.csv") == error_rates(**LONG) + rows


@pytest.mark.parametrize("earlier_rows", [0, 1])  # a first row is rewritten, a later one appended
def test_of_two_runs_of_one_point_the_further_is_kept(here, earlier_rows):
    [whole] = error_rates(**LONG)
    far, near = (whole | {"complete": False, "bits": bits} for bits in (9000, 4000))
    for kept in (far, whole):
        behind = ResultFile(Path("r.csv"))
        for row in error_rates("isi_free")[:earlier_rows]:
            behind.add(row)
        ResultFile(Path("r.csv")).add(kept)
        behind.add(near)
        assert read_results("r.csv")[-1] == kept
        behind.tidy()
        assert read_results("r.csv")[-1] == kept


def test_nothing_is_appended_to_a_line_that_another_run_left_torn(here):
    def tear():
        with Path("r.csv").open("a") as file:
            file.write('isi_free,exact,"thresh')

    rows = error_rates("uncoded", sweep="snr_db=1,2,3", output="r.csv", progress=once(tear))
    assert read_results("r.csv") == rows


def test_threads_take_turns_under_any_name_of_the_file(here):
    Path("data").mkdir()
    Path("link.csv").symlink_to("data/r.csv")
    [row] = error_rates("uncoded")

    def write(thread):
        for index in range(8):
            results = ResultFile(Path(["link.csv", "data/r.csv"][thread % 2]))
            results.add(row | {"point": f"{thread} {index} first"})
            results.add(row | {"point": f"{thread} {index} second"})

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, range(4)))
    assert len(read_results("link.csv")) == 4 * 8 * 2
    assert Path("link.csv").is_symlink()
    assert sorted(map(str, Path().rglob("*"))) == ["data", "data/r.csv", "link.csv"]


def test_a_run_that_waits_long_says_why(here, monkeypatch, caplog):
    monkeypatch.setattr("pysim.support.locks._PATIENCE_S", 0)
    with ThreadPoolExecutor() as threads:
        with locked(Path("r.csv")):
            waiting = threads.submit(error_rates, "uncoded", output="r.csv")
            while "waiting for another run" not in caplog.text:
                assert not waiting.done()
                time.sleep(0.01)
            assert not Path("r.csv").exists()
        assert waiting.result() == read_results("r.csv")


def test_a_file_system_without_locks_is_written_with_a_warning(here, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert error_rates("uncoded", output="nfs.csv") == read_results("nfs.csv")
    assert (caplog.text.count("has no locks"), names_here()) == (1, ["nfs.csv"])


def test_a_read_only_folder_is_read_and_is_refused_before_any_work(here, monkeypatch):
    rows = error_rates("uncoded", output="archive/r.csv")
    Path("link.csv").symlink_to("archive/r.csv")
    changed = Path("archive").stat().st_mtime_ns
    monkeypatch.setattr("os.access", lambda path, mode: path.name != "archive")  # even as root
    assert read_results("link.csv") == rows
    for name in ("archive/r.csv", "link.csv"):
        with pytest.raises(InputError, match=r"cannot write in .*archive"):
            error_rates("isi_free", output=name, progress=pytest.fail)
    assert Path("archive").stat().st_mtime_ns == changed


def test_what_is_not_a_file_is_refused(here):
    os.mkfifo("pipe.csv")
    Path("loop.csv").symlink_to("loop.csv")
    cases = {"pipe.csv": "not a regular file", "loop.csv": "symbolic links", "r" * 300: "too long"}
    for name, told in cases.items():
        with pytest.raises(InputError, match=told):
            error_rates("uncoded", output=name)


@pytest.mark.slow
def test_commands_at_once_keep_all_their_rows(here):
    """Each waits for the others to begin. Their sweeps overlap, and all resume one point."""
    job = {"method": "simulate", "max_bits": 100_000}
    with pytest.raises(KeyboardInterrupt):
        error_rates("uncoded", sweep="snr_db=20", output="r.csv", progress=stop_early, **job)
    line = "ber uncoded --method simulate --max-bits 100000 -o r.csv --sweep"
    with ExitStack() as stack:
        with locked(Path("r.csv")):
            runs = []
            for sweep in ("snr_db=0:20:1", "snr_db=10:30:1", "snr_db=40:20:-1"):
                command = [*MOLCODEC, *line.split(), sweep]
                runs.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE)))
            for each in runs:
                assert any(b"waiting for another run" in said for said in each.stderr)
        assert [each.wait(120) for each in runs] == [0, 0, 0]
    rows = sorted(read_results("r.csv"), key=lambda row: row["snr_db"])
    assert rows == error_rates("uncoded", sweep="snr_db=0:40:1", **job)
    assert (names_here(), Path("r.csv").read_text().count("\n")) == (["r.csv"], 1 + 41)


# Stops itself while it holds the lock, with half of a write done.
HOLDER = """
import io, os, pathlib, signal, sys, molcodec

def open_to_stop(path, mode="r", *more, **options):
    file = io.open(path, mode, *more, **options)
    if mode == sys.argv[1]:
        write = file.write
        def write_half(data):
            write(data[: len(data) // 2])
            file.flush()
            os.kill(os.getpid(), signal.SIGSTOP)
        file.write = write_half
    return file

pathlib.Path.open = open_to_stop
molcodec.error_rates("uncoded", sweep="snr_db=1,2", output="r.csv")
"""


@pytest.mark.parametrize("is_awaited", [True, False])
@pytest.mark.parametrize(("mode", "saved"), [slow("wb", 0), slow("a", 1)])
def test_a_run_killed_while_it_holds_the_lock_harms_no_other(here, mode, saved, is_awaited):
    rows = error_rates("isi_free", output="r.csv")
    rows += error_rates("uncoded", sweep="snr_db=1")[:saved]
    with subprocess.Popen([sys.executable, "-c", HOLDER, mode]) as holder:
        try:
            assert os.WIFSTOPPED(os.waitpid(holder.pid, os.WUNTRACED)[1])
            assert read_results("r.csv") == rows
            command = [*MOLCODEC, "ber", "repetition3", "-o", "r.csv"]
            if is_awaited:
                with subprocess.Popen(command, stderr=subprocess.PIPE) as waiter:
                    has_waited = any(b"waiting for another run" in said for said in waiter.stderr)
                    holder.kill()
                    assert (has_waited, waiter.wait(60)) == (True, 0)
            else:
                holder.kill()
                assert holder.wait() == -signal.SIGKILL
                assert ".r.csv.lock" in names_here()
                run(*command, timeout=60)
        finally:
            holder.kill()
    assert read_results("r.csv") == rows + error_rates("repetition3")
    assert names_here() == ["r.csv"]
