"""The codec, channel and receivers as users call them: by name, on whatever holds numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pysim import receivers
from pysim.channel.arrivals import open_stream
from pysim.channel.channel_file import ChannelLike, load_channel
from pysim.codes import codec
from pysim.codes.spec_tables import read_bits
from pysim.receivers.base import Receiver
from pysim.spec import CodeLike, load_code
from pysim.support.arguments import one_or_many, one_row, slots_of, whole_number, whole_numbers
from pysim.support.bits import Ints
from pysim.support.errors import InputError


def encode(code: CodeLike, messages: ArrayLike) -> Ints:
    """The codewords for a stream of messages. Bits above k are ignored, as in C.

    >>> encode("isi_free", [0b01, "00"]).tolist() == [0b0001, 0b1111]
    True
    """
    code = load_code(code)
    given = _symbols("messages", messages, code.k)
    return codec.encode(code, given.ravel()).reshape(given.shape)


def decode(code: CodeLike, words: ArrayLike) -> Ints:
    """The message for each received word. Bits above n are ignored, as in C."""
    code = load_code(code)
    given = _symbols("words", words, code.n)
    return codec.decode(code, given.ravel()).reshape(given.shape)


def encode_bytes(code: CodeLike, payload: bytes | ArrayLike) -> bytes:
    """The wire format: most significant bit first, zero-padded to whole words and bytes."""
    return codec.encode_bytes(load_code(code), _bytes("payload", payload))


def decode_bytes(code: CodeLike, data: bytes | ArrayLike, size: int) -> bytes:
    """The first `size` bytes of the payload in `data`."""
    return codec.decode_bytes(load_code(code), _bytes("data", data), whole_number("size", size))


def fit_receiver(code: CodeLike, channel: ChannelLike) -> Receiver:
    """The code's receiver, with the settings that its spec leaves open fitted to the channel.

    >>> fit_receiver("isi_mitigating", "paper")
    ThresholdReceiver(threshold=27)
    """
    return receivers.fit_receiver(load_code(code), load_channel(channel))


def transmit(channel: ChannelLike, slots: ArrayLike | str, seed: int = 0) -> Ints:
    """The sensor's reading in each slot, for 0s and 1s sent into an empty channel.

    >>> transmit({"taps": [0.5, 0.25], "molecules": 40, "arrivals": "mean"}, "1100").tolist()
    [20, 30, 10, 0]
    """
    rng = np.random.default_rng(whole_number("seed", seed))
    stream = open_stream(load_channel(channel), rng)
    # Signed, so that the difference of two readings cannot wrap.
    return stream.transmit(slots_of("slots", slots)).astype(np.int64)


def _symbols(name: str, values: Any, width: int) -> Ints:
    """Each is a number, or its bits as text."""
    if not isinstance(values, np.ndarray) or values.dtype.kind == "U":
        values = one_or_many(values)
        values = [int(read_bits(v, name, width), 2) if isinstance(v, str) else v for v in values]
    array = np.atleast_1d(whole_numbers(name, values))
    if array.ndim > 1 and array.shape[-1] == width > 1 and (array <= 1).all():
        raise InputError(
            f"{name}: each row looks like the {width} bits of one. Give each as a number, like "
            f'0b{1:0{width}b}, or as text, like "{1:0{width}b}".'
        )
    return array


def _bytes(name: str, values: Any) -> bytes:
    if isinstance(values, bytes | bytearray):
        return bytes(values)
    if isinstance(values, str | int | np.integer):
        raise InputError(f"{name}: give bytes, like b'Hello', or a list of numbers from 0 to 255.")
    data: bytes = one_row(name, whole_numbers(name, values, most=255)).astype(np.uint8).tobytes()
    return data
