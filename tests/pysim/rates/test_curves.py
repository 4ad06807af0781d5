import pytest

import pysim
from pysim import error_rates, load_channel
from pysim.rates.results import plots
from pysim.rates.results.curves import curves_of

TWINS = [{"name": "twin", "encode": {"0": "00", "1": word}} for word in ("10", "11")]


@pytest.fixture
def drawn(monkeypatch):
    def draw(rows, key):
        figures = []
        monkeypatch.setattr(plots, "save_figure", lambda figure, path: figures.append(figure))
        pysim.plot_error_rates(rows, key, "unused.png")
        [legend], [axes] = figures[0].legends, figures[0].axes
        return axes, [text.get_text() for text in legend.get_texts()]

    return draw


def test_a_grid_has_a_sorted_and_labelled_curve_for_each_other_value(drawn):
    rows = error_rates("uncoded", sweep=["snr_db=20,0,10", "memory=1,5"])
    assert len({row["ber"] for row in rows}) == 6
    axes, labels = drawn(rows[::-1], "snr_db")
    assert labels == ["uncoded, memory=5", "uncoded, memory=1"]
    assert [list(line.get_xdata()) for line in axes.lines] == [[0, 10, 20]] * 2
    assert axes.get_title() == "paper, gaussian arrivals"


@pytest.mark.parametrize(
    ("other", "labels"),
    [
        ({"codes": TWINS[1]}, ["twin #1", "twin #2"]),
        ({"fair": True}, ["twin", "twin, fair"]),
        ({"threshold": 30}, ["twin, threshold", "twin, threshold 30"]),
        ({"receiver": "feedback"}, ["twin, threshold", "twin, feedback"]),
        ({"fit_channel": "long_tail"}, ["twin", "twin, fitted to long_tail"]),
        ({"method": "simulate"}, ["twin, method=exact", "twin, method=simulate"]),
        ({"channel": "paper_printed"}, ["twin, paper", "twin, paper_printed"]),
    ],
)
def test_whatever_differs_in_a_result_file_parts_the_curves(tmp_path, other, labels):
    job = {"codes": TWINS[0], "sweep": "snr_db=5,10", "max_bits": 500, "output": tmp_path / "r.csv"}
    error_rates(**job)
    error_rates(**job | other)
    curves = curves_of(pysim.read_results(job["output"]), "snr_db")
    assert {label: len(rows) for label, rows in curves.items()} == dict.fromkeys(labels, 2)


def test_zeros_are_marked(drawn):
    clean = load_channel(taps=[1], molecules=100, noise_std=0, arrivals="mean")
    axes, labels = drawn(error_rates("uncoded", clean, sweep="molecules=10:1000:x10"), "molecules")
    assert "exactly 0" in labels[-1]
    assert (axes.get_ylim()[1], axes.get_xscale()) == (1, "log")
    assert axes.get_xlim()[0] <= 10 < 1000 <= axes.get_xlim()[1]


def test_the_whole_tail_has_its_place_on_an_axis_of_memory(drawn):
    rows = error_rates("uncoded", sweep="memory=all,10,2", threshold=90, max_bits=1000)
    assert [tick.get_text() for tick in drawn(rows, "memory")[0].get_xticklabels()] == [
        "2",
        "10",
        "all",
    ]
