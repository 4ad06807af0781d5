"""A pseudo-terminal that stands for a board's serial port."""

import fcntl
import os
import struct
import termios
import threading
import time
import tty


class Terminal:
    """The product opens `name`. The test is the board, and writes to the other end."""

    def __init__(self):
        self.board, self._port = os.openpty()
        tty.setraw(self._port)
        # In packet mode the board's end hears the flush with which pyserial opens a port.
        fcntl.ioctl(self.board, termios.TIOCPKT, struct.pack("i", 1))
        self.name = os.ttyname(self._port)
        self._open = [self.board, self._port]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()

    def wait_until_opened(self):
        while not os.read(self.board, 1024)[0] & termios.TIOCPKT_FLUSHREAD:
            pass
        fcntl.ioctl(self.board, termios.TIOCPKT, struct.pack("i", 0))

    def write(self, data):
        while data:
            data = data[os.write(self.board, data[:1024]) :]

    def wait_until_read(self):
        """Written bytes take a moment to reach the port's queue, so it must stay empty."""
        empty = 0
        while empty < 5:
            time.sleep(0.01)
            [waiting] = struct.unpack("i", fcntl.ioctl(self._port, termios.FIONREAD, bytes(4)))
            empty = 0 if waiting else empty + 1

    def unplug(self):
        while self._open:
            os.close(self._open.pop())

    def play(self, data, then=None):
        """In the background: once the port is opened, print `data`, and unplug or call `then`."""

        def board():
            try:
                self.wait_until_opened()
                self.write(data)
                self.wait_until_read()
            except OSError:
                return  # the test has ended
            (then or self.unplug)()

        threading.Thread(target=board, daemon=True).start()
