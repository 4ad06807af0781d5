"""`record`, on pseudo-terminals."""

import pytest

import molcodec as m
from tests.support import need
from tests.terminal import Terminal

HEADING = b"time_ms,value\r\n"


def rows(count, start=0):
    return b"".join(b"%d,%d\r\n" % (50 * (start + i + 1), 200 + i * i % 7) for i in range(count))


@pytest.fixture
def terminal():
    need("serial")
    with Terminal() as opened:
        yield opened


def recorded(terminal, here, data, **more):
    terminal.play(data)
    saved = m.record(terminal.name, here / "run.csv", **more)
    return saved, m.load_recording(saved.path)


def test_a_log_is_kept_whole_when_the_board_is_unplugged(terminal, here, caplog):
    saved, recording = recorded(terminal, here, b"\xff\x00ets Jan\r\n" + HEADING + rows(40) + b"20")
    assert (saved.samples, saved.seconds, saved.ended_by) == (40, 1.95, "unplugging")
    assert recording.values.tolist() == [200 + i * i % 7 for i in range(40)]
    assert (recording.step, recording.unit, recording.warnings) == (50, "ms", ())
    assert "unplugged" in caplog.text


def test_the_command_stops_at_the_end_of_the_training(molcodec, terminal, here):
    terminal.play(HEADING + rows(30) + b"# end of training\r\n" + rows(9, 30), then=lambda: None)
    status, out, err = molcodec("record -o run.csv --port", terminal.name)
    assert (status, "30 samples" in out, "warning" in err) == (0, True, False)
    assert len((here / "run.csv").read_text().splitlines()) == 31


def test_ctrl_c_keeps_what_has_come(terminal, here):
    def progress(fraction, label):
        if label.startswith("39 samples"):  # the last is held back until the next, or the end
            raise KeyboardInterrupt

    terminal.play(HEADING + rows(40), then=lambda: None)
    saved = m.record(terminal.name, here / "run.csv", seconds=20, progress=progress)
    assert (saved.ended_by, len(m.load_recording(saved.path).values)) == ("Ctrl-C", 40)


def test_seconds_end_it_though_the_board_goes_on(terminal, here):
    terminal.play(HEADING + rows(20), then=lambda: None)
    saved = m.record(terminal.name, here / "run.csv", seconds=1)
    assert (saved.ended_by, saved.samples) == ("seconds", 20)


def test_time_runs_on_through_a_reset_and_damaged_lines(terminal, here, caplog):
    damaged = b"1050,2\xfe1\r\n" + b"91100,203\r\n"
    data = HEADING + rows(20) + damaged + rows(10, 22) + b"\x00\r\n" + HEADING + rows(20)
    saved, _ = recorded(terminal, here, data)
    times = [int(line.split(",")[0]) for line in saved.path.read_text().splitlines()[1:]]
    assert (len(times), times) == (50, sorted(set(times)))
    assert times[-1] < 5000
    assert ("restarted 1 time" in caplog.text, "dropped 3 lines" in caplog.text) == (True, True)


def test_bare_values_are_timed_as_they_arrive(terminal, here, caplog):
    terminal.play(b"".join(b"%d\r\n" % (200 + i % 3) for i in range(30)))
    saved = m.record(terminal.name, here / "run.csv")
    assert (saved.samples, saved.path.read_text().split()[0]) == (30, "time_ms,value")
    assert "no time" in caplog.text


def test_a_board_that_prints_no_samples_leaves_no_file(terminal, here):
    terminal.play(b"# searching\r\nHello\r\n")
    with pytest.raises(m.InputError, match=r"only lines like .Hello.*--baud"):
        m.record(terminal.name, here / "run.csv")
    assert list(here.iterdir()) == []


def test_an_earlier_recording_is_never_overwritten(terminal, here):
    (here / "run.csv").write_text("precious")
    with pytest.raises(m.InputError, match="exists"):
        m.record(terminal.name, here / "run.csv")
    assert (here / "run.csv").read_text() == "precious"
