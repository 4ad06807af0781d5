"""The serial port, on pseudo-terminals."""

import errno
import sys
from types import SimpleNamespace

import pytest

from pysim.recordings.port import Port
from pysim.support.errors import InputError
from tests.support import need
from tests.terminal import Terminal


@pytest.fixture
def terminal():
    need("serial")
    with Terminal() as opened:
        yield opened


def lines_of(terminal, data):
    terminal.play(data)
    with Port(terminal.name) as port:
        lines = [line for line in port.lines() if line]
    assert port.unplugged
    return lines


def test_whole_lines_arrive_until_the_board_is_unplugged(terminal):
    lines = lines_of(terminal, b"\xff\x001,2\r\n3,4\n5,6\r7,8\r\n9,1")
    assert lines == ["\ufffd\x001,2", "3,4", "5,6", "7,8"]


def test_bytes_with_no_line_end_do_not_pile_up(terminal):
    lines = lines_of(terminal, b"x" * 50_000)
    assert sum(map(len, lines)) >= 49_000
    assert max(map(len, lines)) < 10_000


def test_a_silent_board_gives_the_caller_a_turn(terminal):
    with Port(terminal.name) as port:
        assert (next(port.lines()), port.unplugged) == ("", False)


def test_a_busy_port_is_refused_until_it_is_closed(terminal):
    with Port(terminal.name), pytest.raises(InputError, match=r"busy\. Close the Serial Monitor"):
        Port(terminal.name)
    with Port(terminal.name) as port:
        assert port.name == terminal.name


@pytest.mark.parametrize(
    ("present", "told"),
    [([], "plug the board in"), (["/dev/ttyACM7"], r"Choose from: /dev/ttyACM7 \(Uno\)")],
)
def test_a_missing_port_gets_those_that_exist(terminal, tmp_path, monkeypatch, present, told):
    ports = [SimpleNamespace(device=name, description="Uno") for name in present]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    with pytest.raises(InputError, match=f"no such port.*{told}"):
        Port(tmp_path / "ttyACM0")
    (tmp_path / "log.csv").write_text("1,2\n")
    with pytest.raises(InputError, match=f"not open as a serial port.*{told}"):
        Port(tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("error", "told"),
    [
        (OSError(errno.EACCES, "could not open port"), "dialout"),
        (OSError("could not open port 'COM3': PermissionError(13, 'Access is denied.')"), "busy"),
        (ValueError("Failed to set custom baud rate"), "--baud"),
    ],
)
def test_a_refusal_of_the_system_gets_its_fix(terminal, monkeypatch, error, told):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr("serial.Serial", refuse)
    with pytest.raises(InputError, match=told):
        Port(terminal.name)


def test_the_missing_extra_is_named(terminal, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match=r"pyserial.*\[lab\]"):
        Port(terminal.name)
