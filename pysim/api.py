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
    """Encode a stream of messages with the reference encoder.

    An encoder with state starts in its initial state at each call.

    Args:
        code: A built-in name, the path of a spec, a dict of a spec's keys, or a `Code`.
        messages: One message or an array of them. Each is a k-bit number, or its bits as text, like
            "01". Bits above k are ignored, as in the generated C.

    Returns:
        An integer array of n-bit codewords, in the shape of `messages` (one element for a single
        message). A word's most significant bit is its first slot, and a 1 is a release.

    Raises:
        InputError: The code cannot be loaded, or a message is neither a whole number of at least 0
            nor k bits of text.

    Example:
        >>> import molcodec
        >>> [f"{word:04b}" for word in molcodec.encode("isi_free", [0b01, "00"])]
        ['0001', '1111']
    """
    code = load_code(code)
    given = _symbols("messages", messages, code.k)
    return codec.encode(code, given.ravel()).reshape(given.shape)


def decode(code: CodeLike, words: ArrayLike) -> Ints:
    """Decode received words (hard decisions) with the reference decoder.

    Every word decodes to some message. To decode sensor readings, see `fit_receiver`.

    Args:
        code: A built-in name, the path of a spec, a dict of a spec's keys, or a `Code`.
        words: One word or an array of them. Each is an n-bit number whose most significant bit is
            the first slot, or its bits as text, like "0100". Bits above n are ignored, as in the
            generated C.

    Returns:
        An integer array of k-bit messages, in the shape of `words` (one element for a single word).

    Raises:
        InputError: The code cannot be loaded, or a word is neither a whole number of at least 0 nor
            n bits of text.

    Example:
        >>> import molcodec
        >>> molcodec.decode("repetition3", ["110", 0b001]).tolist()
        [1, 0]
    """
    code = load_code(code)
    given = _symbols("words", words, code.n)
    return codec.decode(code, given.ravel()).reshape(given.shape)


def encode_bytes(code: CodeLike, payload: bytes | ArrayLike) -> bytes:
    """Encode a payload into the wire format, as the generated `NAME_encode_bytes` does.

    The payload is split into k-bit messages, most significant bit first, and zero-padded to a whole
    message. The codewords are packed in the same order, and zero-padded to a whole byte.

    Args:
        code: A built-in name, the path of a spec, a dict of a spec's keys, or a `Code`.
        payload: Bytes, or a list of numbers from 0 to 255.

    Returns:
        The coded bytes, one slot a bit: ceil(ceil(8 * len(payload) / k) * n / 8) of them.

    Raises:
        InputError: The code cannot be loaded, or the payload is not bytes. Encode text first.

    Example:
        >>> import molcodec
        >>> molcodec.encode_bytes("isi_mitigating", [0x1B]).hex()
        '048a'
    """
    return codec.encode_bytes(load_code(code), _bytes("payload", payload))


def decode_bytes(code: CodeLike, data: bytes | ArrayLike, size: int) -> bytes:
    """Decode the wire format into a payload, as the generated `NAME_decode_bytes` does.

    Args:
        code: A built-in name, the path of a spec, a dict of a spec's keys, or a `Code`.
        data: The coded bytes, as bytes or a list of numbers from 0 to 255. Any beyond those that
            `size` needs are ignored.
        size: The payload's length in bytes. The wire format does not carry it.

    Returns:
        The first `size` bytes of the payload.

    Raises:
        InputError: The code cannot be loaded, `data` is not bytes, or it is too short for `size`.

    Example:
        >>> import molcodec
        >>> coded = bytearray(molcodec.encode_bytes("hamming74", b"Hello"))
        >>> coded[0] ^= 0x10  # one slot in error
        >>> molcodec.decode_bytes("hamming74", coded, 5)
        b'Hello'
    """
    return codec.decode_bytes(load_code(code), _bytes("data", data), whole_number("size", size))


def fit_receiver(code: CodeLike, channel: ChannelLike) -> Receiver:
    """Fit a code's receiver to a channel.

    The spec's [receiver] table gives the kind: threshold (the default), feedback, tracking or
    sequence. Settings that the table fixes are kept, and the others are fitted.

    Args:
        code: A built-in name, the path of a spec, a dict of a spec's keys, or a `Code`.
        channel: A channel's name, the path of a channel file, a dict of its keys, or a `Channel`.

    Returns:
        The receiver. Its `kind` names it, and `table()` gives its settings as a [receiver] table.
        `listen(code)` returns a function from the readings of whole words to the messages decided
        so far, which lag by `delay(code)` words.

    Raises:
        InputError: The code or the channel cannot be loaded, or the receiver cannot be fitted to
            them.

    Example:
        >>> import molcodec
        >>> code = molcodec.load_code("isi_mitigating")
        >>> receiver = molcodec.fit_receiver(code, "paper")
        >>> receiver.table()
        {'kind': 'threshold', 'threshold': 27}
        >>> receiver.listen(code)([2, 70, 45, 3]).tolist()
        [1]
    """
    return receivers.fit_receiver(load_code(code), load_channel(channel))


def transmit(channel: ChannelLike, slots: ArrayLike | str, seed: int = 0) -> Ints:
    """Simulate on-off keyed slots through a channel that starts empty.

    Args:
        channel: A channel's name, the path of a channel file, a dict of its keys, or a `Channel`.
        slots: 0s and 1s, as an array or as text. A 1 releases the channel's `molecules`.
        seed: Seeds the random arrivals and noise. The same seed gives the same readings.

    Returns:
        An integer array with the sensor's reading in each slot: the noisy count of molecules,
        rounded down (to the nearest, for whole molecules with noise) and clipped to 0..65535.

    Raises:
        InputError: The channel cannot be loaded, a slot is not 0 or 1, or the seed is not a whole
            number of at least 0.

    Example:
        >>> import molcodec
        >>> noiseless = {"taps": [0.5, 0.25], "molecules": 40, "arrivals": "mean"}
        >>> molcodec.transmit(noiseless, "1100").tolist()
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
