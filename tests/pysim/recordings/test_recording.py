import numpy as np
import pytest

from pysim import InputError, load_recording, load_sent
from tests.support import need

VALUES = np.round(50 + 40 * np.sin(np.arange(400) / 7), 2)
TIMES = 1000 + 5 * np.arange(400)
PAIRS = list(zip(TIMES.tolist(), VALUES.tolist(), strict=True))


def lines(form, head="", tail=""):
    return (
        head
        + "".join(form.format(t=t, v=v, i=i, s=t / 1000) + "\n" for i, (t, v) in enumerate(PAIRS))
        + tail
    )


def save(folder, content, name="trace.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        lines("{t},{v}"),
        lines("{t}, {v},", head="Run 3\n\nrate,200\ntime (ms),µS/cm\n", tail="END\n"),
        lines("{t}\t{v}", head="# comment\n", tail="\nmean\t50\n"),
        lines("  {t}   {v}", head="56\n", tail="3000"),
        lines("{t};{v}", head="sep=;\nZeit;Wert\n;\n").replace(".", ","),
        lines("{t} {v}").replace(".", ","),
        lines('"{t}","{v}"', head='"t","v"\n'),
        lines('{t},"{v}#"').replace(".", ",").replace("#", ""),
        lines("{v},{t}"),
        lines("{t} ms;{v}mV").replace(".", ","),
        lines("t:{t},adc:{v}"),
        lines("{i},{t},ok,{v},1", head="row,time,state,value,gain\n"),
        lines("{t:,}\t{v}"),
        lines("{t},{v}\n"),
        lines("{t},{v}", head="Zeit,Wärme\n").replace("\n", "\r\n").encode("utf-16"),
        lines("{t},{v}", head="Zeit,Wärme\n").replace("\n", "\r").encode("cp1252"),
        "time," + ",".join(map(str, TIMES)) + "\nvalue," + ",".join(map(str, VALUES)),
    ],
    ids=range(17),
)
def test_time_and_value_as_people_save_them(tmp_path, content):
    recording = load_recording(save(tmp_path, content))
    assert (recording.start, recording.step) == (1000, 5)
    assert recording.values == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("content", "scale"),
    [
        (lines("{v}"), 1),
        (lines("{v}", head="Title\nvalue\n", tail="END"), 1),
        (lines("{v:.2f}").replace(".", ","), 1),
        (lines("{v}E-12").replace(".", ","), 1e-12),
        (",".join(map(str, VALUES)), 1),
        ("Title\nsignal;" + ";".join(map(str, VALUES)).replace(".", ",") + ";;\nEND", 1),
        (" ".join(f"{v}e-12" for v in VALUES), 1e-12),
        (str(VALUES.tolist()), 1),
    ],
    ids=range(8),
)
def test_a_lone_column_or_row(tmp_path, content, scale):
    recording = load_recording(save(tmp_path, content))
    assert recording.step == 1
    assert recording.values / scale == pytest.approx(VALUES)


@pytest.mark.parametrize(
    "form",
    ["12:00:{s:06.3f} -> {v}", "2024-03-01 12:00:{s:06.3f},{v}", "2024-03-01 12:00:{s:06.3f} {v}"],
)
def test_clock_times_are_seconds(tmp_path, form):
    recording = load_recording(save(tmp_path, lines(form)))
    assert recording.step == pytest.approx(0.005, rel=1e-5)
    assert recording.values == pytest.approx(VALUES, abs=0.02)


@pytest.mark.parametrize("shape", ["row", "columns"])
def test_workbooks(tmp_path, shape):
    need("openpyxl")
    import openpyxl

    book, values = openpyxl.Workbook(), (VALUES * 1e-12).tolist()
    values[100] = None
    sheet = book.create_sheet()
    for row in [["A title"], []] + (
        [values] if shape == "row" else [["t", "v"], *zip(TIMES.tolist(), values, strict=True)]
    ):
        sheet.append(row)
    book.save(tmp_path / "trace.xlsx")
    assert load_recording(tmp_path / "trace.xlsx").values * 1e12 == pytest.approx(VALUES, abs=0.5)


@pytest.mark.parametrize("hole", ["", "1500,\n", "1500,NaN\n", "1500,#N/A\n", "# paused\n"])
def test_gaps_are_bridged_and_time_is_kept(tmp_path, hole):
    content = lines("{t},{v}").replace(f"1500,{VALUES[100]}\n", hole)
    assert load_recording(save(tmp_path, content)).values == pytest.approx(VALUES, abs=0.5)


def test_a_clock_slower_than_the_samples(tmp_path):
    recording = load_recording(save(tmp_path, "".join(f"{t // 20 * 20},{v}\n" for t, v in PAIRS)))
    assert recording.step == pytest.approx(5, rel=0.01)
    assert recording.values[:50] == pytest.approx(VALUES[:50], abs=2)


@pytest.mark.parametrize(
    ("content", "flag", "answer", "second"),
    [
        (lines("{v:.1f}").replace(".", ","), "--decimal", {"decimal": "comma"}, 55.7),
        (lines("{i};{v:.3f}").replace(".", ","), "--decimal", {"decimal": "comma"}, 55.69),
        (lines("{t},{v},-{v}", head="t,a,B\n"), "--column", {"column": "b"}, -55.69),
        (lines("{t},{s},{v}"), "--time-column", {"time_column": 2}, 55.69),
    ],
    ids=range(4),
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, content, flag, answer, second):
    path = save(tmp_path, content)
    with pytest.raises(InputError, match=f"trace.csv.*{flag}"):
        load_recording(path)
    assert load_recording(path, **answer).values[1] == pytest.approx(second)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("", "no numbers"),
        (lines("{t},{v}").replace("1500,", "oops,"), "line 101"),
        (lines("{t},{v}") * 2, "time goes back from 2995 to 1000"),
        (lines("{t},{v}", tail="1e15,3\n"), "time jumps"),
        (b"PK\x03\x04 broken", "workbook"),
        (b"\xd0\xcf\x11\xe0", "old or protected"),
    ],
    ids=range(6),
)
def test_a_bad_recording_is_refused(tmp_path, content, told):
    with pytest.raises(InputError, match=f"trace.csv.*{told}"):
        load_recording(save(tmp_path, content))


def test_the_limits_from_both_sides(tmp_path, monkeypatch):
    monkeypatch.setattr("pysim.recordings.grid.MAX_SAMPLES", 400)
    assert len(load_recording(save(tmp_path, lines("{v}"))).values) == 400
    with pytest.raises(InputError, match="limit"):
        load_recording(save(tmp_path, lines("{v}", tail="1\n")))
    assert len(load_sent(save(tmp_path, "01" * 500_000))) == 10**6
    with pytest.raises(InputError, match="limit"):
        load_sent(save(tmp_path, "01" * 500_000 + "1"))


SLOTS = "00101101110001011011"


@pytest.mark.parametrize(
    "content",
    [
        SLOTS,
        f"Run 1\nsent = {SLOTS}  # as typed\nEND\n",
        f"{SLOTS[:8]} {SLOTS[8:16]}\r\n{SLOTS[16:]}".encode("utf-16"),
        "slot\n" + "\n".join(SLOTS),
        str([int(slot) for slot in SLOTS]),
        "\n".join(f"{int(slot):.18e}" for slot in SLOTS),
        "index;bit\n" + "".join(f"{i};{slot},0\n" for i, slot in enumerate(SLOTS)),
        ",".join("TRUE" if slot == "1" else "False" for slot in SLOTS),
        "slot,note\n" + "".join(f"{slot}e+00,went well\n" for slot in SLOTS),
    ],
    ids=range(9),
)
def test_sent_slots_as_people_save_them(tmp_path, content):
    assert "".join(map(str, load_sent(save(tmp_path, content)))) == SLOTS


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("hello", "no slots"),
        ("0110\n0120\n", "line 2"),
        ("slot\nNaN\n1\n0\n", "line 2"),
        ("1\n#DIV/0!\n0\n", "line 2"),
        (SLOTS + "O1", "line 1"),
        ("1,0\n0,0\n" * 9, "decimal comma"),
    ],
)
def test_bad_sent_slots_are_refused(tmp_path, content, told):
    with pytest.raises(InputError, match=told):
        load_sent(save(tmp_path, content))


def test_whole_numbers_with_the_clock_second_or_with_points_for_thousands(tmp_path):
    swapped = load_recording(save(tmp_path, lines("{v:.0f},{t}")))
    dotted = load_recording(
        save(tmp_path, lines("{t:,};{v:.0f}").replace(",", ".")), decimal="comma"
    )
    for recording in (swapped, dotted):
        assert (recording.start, recording.step) == (1000, 5)
        assert recording.values == pytest.approx(VALUES, abs=0.5)
