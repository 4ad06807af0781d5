"""A serial line, good or bad, between a pseudo-terminal and a process that stands for a board."""

import os
import select
import subprocess
import threading
from pathlib import Path

import numpy as np

from tests.support import STRICT, need, run
from tests.terminal import Terminal

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
# With a flag and an escape of the protocol in it.
BOOT_NOISE = b"\x00\xfe\x7e\x14\x10ets Jan  8 2013,rst cause:2\r\n\xf0\x7d"


def host_board(folder, name, *flags):
    """Compiles the folder's C, and returns what starts it."""
    need("cc")
    sources = [*folder.glob("*.c"), Path(__file__).with_name("host_board.c")]
    program = folder / "board"
    run(
        "cc", "-std=c99", *STRICT, *flags, f"-DPUSH={name}_board_test_push", *sources, "-o", program
    )
    return lambda: subprocess.Popen([program], **PIPES)


def unharmed(data):
    return data


def lossy(rate, seed):
    """Of the bytes that it harms, a third each are lost, have a bit flipped, and are doubled."""
    rng = np.random.default_rng(seed)

    def harm(data):
        harmed = bytearray(data)
        for at in np.flatnonzero(rng.random(len(data)) < rate)[::-1]:
            byte = harmed[at]
            harmed[at : at + 1] = [[], [byte ^ 1 << rng.integers(8)], [byte, byte]][rng.integers(3)]
        return bytes(harmed)

    return harm


class Line:
    """For a `with` statement. As on an Uno, opening the port `name` starts the board anew.

    `to_board` and `from_board` change the bytes on their way. When as many bytes as a key of
    `events` have gone to the board, its value is called with this line.
    """

    def __init__(self, start, to_board=unharmed, from_board=unharmed, events=(), noise=BOOT_NOISE):
        need("serial")
        self._start, self._noise, self._events = start, noise, dict(events)
        self.to_board, self.from_board = to_board, from_board
        self.sent = self.received = self.turns = 0
        self.terminal, self.process = Terminal(), None
        self.name = self.terminal.name
        self._is_over = False
        self._thread = threading.Thread(target=self._carry, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._is_over = True
        self._thread.join()
        self._stop_board()
        self.terminal.unplug()

    def _stop_board(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def reset(self):
        self._stop_board()
        self.terminal.write(self._noise)
        self.process = self._start()

    def cut(self):
        self.to_board = self.from_board = lambda data: b""

    def unplug(self):
        self._is_over = True
        self.terminal.unplug()

    def _carry(self):
        port, was_board_last = self.terminal.board, True
        while not select.select([port], [], [], 0.05)[0]:
            if self._is_over:
                return None
        self.terminal.wait_until_opened()
        self.reset()
        while not self._is_over:
            ready = select.select([port, self.process.stdout], [], [], 0.05)[0]
            if self.process.stdout in ready:
                data, was_board_last = self.process.stdout.read(4096), True
                if not data:
                    return self.unplug()
                self.received += len(data)
                self.terminal.write(self.from_board(data))
            if port in ready:
                data = os.read(port, 4096)
                self.sent, self.turns = self.sent + len(data), self.turns + was_board_last
                was_board_last = False
                self.process.stdin.write(self.to_board(data))
                for count in [count for count in self._events if count <= self.sent]:
                    self._events.pop(count)(self)
        return None
