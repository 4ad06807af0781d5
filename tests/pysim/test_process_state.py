"""The library leaves the settings of the program that calls it alone."""

import csv
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from pysim import error_rates, read_results
from pysim.rates.results.result_file import ResultFile
from pysim.support.errors import unwarned, warn
from tests.support import EXAMPLES, run


def test_a_cell_of_any_length_is_read_without_raising_the_limit_of_csv(tmp_path):
    limit = csv.field_size_limit()
    row = error_rates("uncoded")[0] | {"spec": '{"a": "µ, #"}, ' * 20_000, "channel": ' a,"b" '}
    ResultFile(tmp_path / "r.csv").add(row)
    assert read_results(tmp_path / "r.csv") == [row]
    assert csv.field_size_limit() == limit < len(row["spec"])


def test_one_threads_quiet_step_does_not_silence_another(caplog):
    with unwarned(), ThreadPoolExecutor() as threads:
        warn("inner")
        threads.submit(warn, "outer").result()
    assert caplog.messages == ["warning: outer"]


SCRIPT = """
import csv, gc, locale, logging, multiprocessing, os, random, signal, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import matplotlib.figure, numpy as np
import scipy.optimize, scipy.signal, scipy.stats  # their own imports add filters of warnings

def state():
    log = logging.getLogger("molcodec")
    return {
        "csv": csv.field_size_limit(),
        "environment": (dict(os.environ), os.getcwd(), locale.setlocale(locale.LC_ALL)),
        "interpreter": (gc.get_threshold(), sys.getrecursionlimit(), [*sys.path], sys.excepthook),
        "logging": [(each.level, each.disabled, [*each.handlers]) for each in (log, log.root)],
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tolist()),
        "random": random.getstate(),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "signal mask": signal.pthread_sigmask(signal.SIG_BLOCK, []),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "warnings": [*warnings.filters],
    }

def work(index):
    molcodec.load_recording(sys.argv[1])
    molcodec.plot_error_rates("r.csv", None, "p.svg")

if __name__ == "__main__":
    before = state()
    import molcodec
    molcodec.error_rates("uncoded", receiver="feedback", max_bits=1e4, jobs=2, output="r.csv")
    molcodec.error_rates("uncoded", molcodec.load_channel(slot="500 ms"), method="importance")
    molcodec.verify("uncoded")
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(work, range(6)))
    print([name for name, value in state().items() if value != before[name]])
"""


@pytest.mark.slow
def test_a_programs_settings_are_the_same_afterwards(here):
    (here / "mine.py").write_text(SCRIPT)
    assert run(sys.executable, "mine.py", EXAMPLES / "simulated_recording.csv").stdout == "[]\n"
