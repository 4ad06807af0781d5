"""Each way in which firmware is compared with the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codegen.emit.forms.chunks import WIDEST_INDEX
from codegen.run.errors import MismatchError
from codegen.run.firmware import UNTOUCHED, Firmware
from pysim.channel.arrivals import open_stream
from pysim.channel.channel import MAX_READING, Channel
from pysim.codes import codec
from pysim.receivers.base import Receiver
from pysim.support.bits import Ints, pattern, to_bits

_SEED = 0x766572
_AWKWARD_SIZES = (*range(18), 23, 31, 32, 33, 63, 64, 65, 255, 256, 257, 1021, 4099, 65537)


class Coverage(NamedTuple):
    what: str
    cases: int
    exhaustive: bool = False


def first_difference(expected: Ints, actual: Ints) -> int | None:
    wrong = np.flatnonzero((expected != actual).any(axis=tuple(range(1, expected.ndim))))
    return int(wrong[0]) if len(wrong) else None


@dataclass
class Checks:
    """Every method raises MismatchError, or says what it covered."""

    firmware: Firmware
    is_emulated: bool

    def __post_init__(self) -> None:
        self._code = self.firmware.code
        self._rng = np.random.default_rng(_SEED)
        self._samples = 20_000 if self.is_emulated else 200_000

    def of_function(self, function: str) -> Callable[[], Iterator[Coverage]]:
        check: Callable[[], Iterator[Coverage]] = getattr(self, function)
        return check

    def constants(self) -> Iterator[Coverage]:
        code, firmware = self._code, self.firmware
        if (firmware.n, firmware.k) != (code.n, code.k):
            raise MismatchError("constants", "N, K", (code.n, code.k), (firmware.n, firmware.k))
        for size, actual in firmware.encoded_sizes.items():
            if actual != (expected := codec.encoded_size(code, size)):
                raise MismatchError("ENCODED_SIZE", f"{size} bytes", expected, actual)
        yield Coverage("constants and sizes", 2 + len(firmware.encoded_sizes))

    def _huge_sizes(self) -> list[int]:
        """Sizes whose bit count, or coded size, wraps to something small."""
        whole, code = self.firmware.size_max + 1, self._code
        wrapping = [whole >> 3, whole >> 2, whole >> 1, whole * code.k // code.n, whole // code.n]
        return sorted({min(size + extra, whole - 1) for size in wrapping for extra in (0, 1, 9)})

    def _with_junk_above(self, values: Ints, width: int) -> Ints:
        junk: Ints = self._rng.integers(1, 1 << 63, len(values)) << width
        return values | junk

    def encode(self) -> Iterator[Coverage]:
        code = self._code
        states, messages = np.divmod(np.arange(code.word_table.size), 1 << code.k)
        expected = np.column_stack([code.word_table.ravel(), code.successor_table.ravel()])

        def compare(given: Ints) -> None:
            actual = self.firmware.encode(given, states[: len(given)])
            if (i := first_difference(expected[: len(given)], actual)) is not None:
                before = f" in state {code.states[states[i]]!r}" if code.states else ""
                results = [
                    pattern(word, code.n) + (f", next state {state}" if code.states else "")
                    for word, state in (expected[i], actual[i])
                ]
                raise MismatchError("encode", _symbol(given[i], code.k) + before, *results)

        compare(messages)
        yield Coverage(
            "every state and message" if code.states else "every message", len(messages), True
        )
        compare(self._with_junk_above(messages[:256], code.k))
        yield Coverage("messages with junk above k", len(messages[:256]))

    def decode(self) -> Iterator[Coverage]:
        code = self._code

        def compare(words: Ints) -> None:
            expected, actual = codec.decode(code, words), self.firmware.decode(words)
            if (i := first_difference(expected, actual)) is not None:
                results = (pattern(result[i], code.k) for result in (expected, actual))
                raise MismatchError("decode", _symbol(words[i], code.n), *results)

        if code.n <= (16 if self.is_emulated else 23):
            for start in range(0, 1 << code.n, 1 << 16):
                compare(np.arange(start, min(start + (1 << 16), 1 << code.n)))
            yield Coverage("every received word", 1 << code.n, True)
        else:
            compare(code.word_table[0])
            yield Coverage("every clean codeword", 1 << code.k, True)
            compare(self._damaged_words(self._samples))
            yield Coverage("damaged and random words", self._samples)
        compare(self._with_junk_above(self._damaged_words(256), code.n))
        yield Coverage("words with junk above n", 256)

    def _damaged_words(self, count: int) -> Ints:
        """Codewords with one slot flipped, two, and so on, and last words at random."""
        words: Ints = self._rng.choice(self._code.word_table.ravel(), count)
        for flips in range(6):
            some = words[count * flips // 8 :]
            some ^= 1 << self._rng.integers(self._code.n, size=len(some))
        words[count * 7 // 8 :] = self._rng.integers(1 << self._code.n, size=count - count * 7 // 8)
        return words

    def _payload_sizes(self) -> list[int]:
        room = self.firmware.buffer_room - 2
        return [s for s in _AWKWARD_SIZES if s + codec.encoded_size(self._code, s) <= room]

    def _compare_buffer(
        self,
        function: str,
        data: bytes,
        room: int,
        expected: bytes,
        sizes: tuple[int, int] | None = None,
    ) -> None:
        result, written, is_tidy = self.firmware.buffer(function, data, room, sizes)
        wanted = expected.ljust(room, bytes([UNTOUCHED]))
        if (result, written, is_tidy) == (len(expected), wanted, True):
            return
        out_size, in_size = sizes or (room, len(data))
        at = next((i for i in range(room) if written[i] != wanted[i]), 0)
        raise MismatchError(
            f"{function}, out_size {out_size}, in_size {in_size}",
            _bits(data, at * len(data) // max(room, 1)),
            f"returns {len(expected)}, writes {_bits(expected, at)}",
            f"returns {result}, leaves {_bits(written, at)}"
            + ("" if is_tidy else ", and writes outside its buffer"),
        )

    def encode_bytes(self) -> Iterator[Coverage]:
        code, sizes = self._code, self._payload_sizes()
        payloads = [self._rng.bytes(size) for size in sizes]
        payloads += _split(bytes(range(256)), min(256, max(sizes) // 8 * 8 or 1))
        for payload in payloads:
            coded = codec.encode_bytes(code, payload)
            self._compare_buffer("encode_bytes", payload, len(coded), coded)
            self._compare_buffer("encode_bytes", payload, len(coded) + 2, coded)
            self._compare_buffer("encode_bytes", payload, max(len(coded) - 1, 0), b"")
        for size in self._huge_sizes():
            self._compare_buffer("encode_bytes", b"\xff", 32, b"", (32, size))
        yield Coverage("buffers to encode", 3 * len(payloads) + len(self._huge_sizes()))

    def decode_bytes(self) -> Iterator[Coverage]:
        code, sizes = self._code, self._payload_sizes()
        cases = [(self._rng.bytes(codec.encoded_size(code, size)), size) for size in sizes]
        step = min(4096, max(sizes) // 8 * 8 or 1)
        # Count through every run of words that a table form could look up at once.
        for width in (j * code.n for j in (1, 2, 4, 8) if j * code.n <= WIDEST_INDEX):
            run = np.packbits(to_bits(np.arange(1 << width), width)).tobytes()
            length = codec.encoded_size(code, step)
            cases += [(data.ljust(length, b"\0"), step) for data in _split(run, length)]
        for data, size in cases:
            payload = codec.decode_bytes(code, data, size)
            self._compare_buffer("decode_bytes", data, size, payload)
        for data, size in cases[: len(sizes)]:
            self._compare_buffer(
                "decode_bytes", data + b"\xff", size, codec.decode_bytes(code, data, size)
            )
            self._compare_buffer("decode_bytes", data[:-1], size, b"")
        for size in self._huge_sizes():
            self._compare_buffer("decode_bytes", bytes(32), 1, b"", (size, 32))
        yield Coverage("buffers to decode", len(cases) + 2 * len(sizes) + len(self._huge_sizes()))

    def stream(self, receiver: Receiver, channel: Channel) -> Iterator[Coverage]:
        """C encoder, Python channel, C receiver; then readings chosen to be hard."""
        code, rng = self._code, self._rng
        messages = rng.integers(1 << code.k, size=self._samples // 2 // code.n)
        self.firmware.start()
        words, expected = self.firmware.send(messages), codec.encode(code, messages)
        if (i := first_difference(expected, words)) is not None:
            given = f"{pattern(messages[i], code.k)}, message {i} of a stream"
            results = (pattern(result[i], code.n) for result in (expected, words))
            raise MismatchError("encode", given, *results)
        readings = open_stream(channel, rng).transmit(to_bits(words, code.n).ravel())
        self._compare_receiver(receiver, readings)
        yield Coverage("slots of a noisy stream", len(readings))

        extremes = np.array([0, 1, 255, 256, 32767, 32768, MAX_READING])
        hard = [
            receiver.close_calls(code, 1500, rng),
            rng.choice(extremes, 200 * code.n),
            rng.integers(MAX_READING + 1, size=200 * code.n),
        ]
        self._compare_receiver(receiver, np.concatenate(hard))
        yield Coverage("borderline and extreme readings", sum(map(len, hard)))

    def _compare_receiver(self, receiver: Receiver, readings: Ints) -> None:
        code = self._code
        expected = np.full(len(readings), -1)
        expected[code.n - 1 :: code.n] = receiver.listen(code)(readings)
        self.firmware.start()
        actual = self.firmware.push(readings)
        if (i := first_difference(expected, actual)) is not None:
            given = f"readings {readings[i - i % code.n : i + 1].tolist()}, up to slot {i}"
            results = (
                pattern(r[i], code.k) if r[i] >= 0 else "not ready" for r in (expected, actual)
            )
            raise MismatchError(f"rx_push, with {_brief(receiver)}", given, *results)


def _brief(receiver: Receiver) -> str:
    return ", ".join(f"{k} {v}" for k, v in receiver.table().items() if not isinstance(v, tuple))


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _symbol(value: int, width: int) -> str:
    low = pattern(int(value) & ((1 << width) - 1), width)
    return f"{low} with other bits set above it" if int(value) >> width else low


def _bits(data: bytes, at: int) -> str:
    """A few bytes around position `at`."""
    start = max(at - 1, 0) if len(data) > 6 else 0
    shown = " ".join(pattern(byte, 8) for byte in data[start : start + 6]) or "nothing"
    return f"(from byte {start}) " * bool(start) + shown + " ..." * (start + 6 < len(data))
