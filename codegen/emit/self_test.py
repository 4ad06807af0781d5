"""Test vectors from the model, and a C function that checks them on the user's own board."""

from typing import TYPE_CHECKING

import numpy as np

from codegen.emit.codec_source import Codec, Files
from codegen.emit.ctext import Table
from pysim.codes import codec as reference
from pysim.codes.ambiguity import word_status

if TYPE_CHECKING:
    from codegen.emit.link_self_test import LinkVectors

_SEED = 0x73656C66
_PAYLOAD_BYTES = 17
_WORDS = 16


def self_test_files(codec: Codec, link: "LinkVectors | None" = None) -> Files:
    code, rng = codec.code, np.random.default_rng(_SEED)
    payload = b"\x00\xff" + rng.bytes(_PAYLOAD_BYTES - 2)
    coded = reference.encode_bytes(code, payload)
    noise = rng.bytes(len(coded))
    messages = rng.permutation(np.resize(rng.permutation(1 << code.k), 2 * _WORDS))
    received = (
        rng.permutation(1 << code.n)[: 2 * _WORDS]
        if code.n <= 16
        else rng.integers(1 << code.n, size=2 * _WORDS)
    )
    readings = codec.receiver.near_ties(code, _WORDS + codec.receiver.delay(code), rng)
    word_bytes = -(-code.n // 8)

    def as_bytes(words: list[int]) -> bytes:
        return b"".join(word.to_bytes(word_bytes) for word in words)

    vectors = {
        "messages": (messages.tolist(), code.k),
        "codewords": (as_bytes(reference.encode(code, messages).tolist()), 8),
        "received": (as_bytes(received.tolist()), 8),
        "decoded": (reference.decode(code, received).tolist(), code.k),
        "payload": (payload, 8),
        "coded": (coded, 8),
        "noise": (noise, 8),
        "noise_decoded": (reference.decode_bytes(code, noise, len(payload)), 8),
        "readings": (readings.tolist(), 16),
        "heard": (codec.receiver.listen(code)(readings).tolist(), code.k),
    }
    if codec.is_checked:
        vectors["statuses"] = ((word_status(code, received) + 1).tolist(), 8)
    ends = [(1 << code.k) - 1, 0, 1]
    literals = list(zip(ends, reference.encode(code, ends).tolist(), strict=True))
    tables = {
        name: Table(f"test_{name}", values, bits, per_row=10)
        for name, (values, bits) in vectors.items()
    }
    return {
        f"{code.name}_self_test.{suffix}": codec.render(
            f"self_test.{suffix}", t=tables, word_bytes=word_bytes, literals=literals, link=link
        )
        for suffix in "hc"
    }
