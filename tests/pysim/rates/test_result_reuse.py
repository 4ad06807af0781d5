"""A stored row stands in only for the very same job."""

import pytest

from pysim import error_rates, load_channel, read_results

JOB = {"codes": "isi_free", "method": "simulate", "threshold": 60, "max_bits": 20_000}


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"max_bits": 10_000},
        {"max_errors": 5},
        {"method": "exact"},
        {"threshold": 40},
        {"fair": True},
        {"channel": load_channel(molecules=900)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_job_gives_the_row_that_it_would_without_the_file(tmp_path, change):
    path = tmp_path / "r.csv"
    [stored] = error_rates(**JOB, output=path)
    [fresh] = error_rates(**JOB | change)
    assert fresh["ber"] != stored["ber"]
    assert error_rates(**JOB | change, output=path) == [fresh]
    assert read_results(path) == [stored, fresh]
