"""The compiled link against its model."""

from collections.abc import Iterator

import numpy as np

from codegen.checks.codec_checks import Coverage, first_difference
from codegen.run.errors import MismatchError
from codegen.run.link_firmware import LinkFirmware
from pysim.channel.channel import MAX_READING, Channel
from pysim.channel.waveform import sampled
from pysim.codes.code import Code
from pysim.link.link import Link, LinkReceiver, frame_slots
from pysim.support.bits import Ints

_SEED = 0x6672616D
_CAPACITY = 12


def check_link(
    firmware: LinkFirmware, code: Code, link: Link, channel: Channel
) -> Iterator[Coverage]:
    rng, sent = np.random.default_rng(_SEED), 0
    for payload in (b"", bytes(5), *map(rng.bytes, (1, 2, 3, 7, firmware.room))):
        expected = np.append(frame_slots(code, payload), [-1] * 8)
        actual = np.resize(firmware.send(payload), len(expected))
        if (i := first_difference(expected, actual)) is not None:
            given = f"step {i} of the payload {payload[:8].hex()} ({len(payload)} bytes)"
            raise MismatchError("link_tx_step", given, expected[i], actual[i])
        sent += len(expected)
    yield Coverage("link slots sent", sent)

    samples, model = _hard_signal(code, link, channel, rng), LinkReceiver(code, link, _CAPACITY)
    results, frames, tracker = [], {}, model.tracker
    for index, sample in enumerate(samples.tolist()):
        if (frame := model.push(sample)) is not None:
            frames[index] = frame
        results.append(
            (
                -1 if frame is None else len(frame),
                (tracker.base ^ tracker.range) % 2**24 ^ tracker.until,
            )
        )
    firmware.listen(_CAPACITY)
    start = 0
    for last in sorted({*frames, len(samples) - 1}):
        wanted, got = np.array(results[start : last + 1]), firmware.push(samples[start : last + 1])
        if (i := first_difference(wanted, got)) is not None:
            shown = (f"returns {row[i][0]}, tracker digest {row[i][1]}" for row in (wanted, got))
            raise MismatchError("link_rx_push", f"sample {start + i}: {samples[start + i]}", *shown)
        frame = frames.get(last, b"")
        if (held := firmware.payload(len(frame))) != frame:
            raise MismatchError("the link's payload", f"sample {last}", frame.hex(), held.hex())
        start = last + 1
    yield Coverage(f"link samples holding {len(frames)} good frames", len(samples))


def _hard_signal(code: Code, link: Link, channel: Channel, rng: np.random.Generator) -> Ints:
    """Frames good, damaged and too long, on drifting clocks; then full-scale swings and noise."""
    parts = []
    for index, size in enumerate((5, 0, _CAPACITY, _CAPACITY + 1, 3, 8, 1, 4)):
        slots = np.append(frame_slots(code, rng.bytes(size)), [0] * 8)
        if index in (4, 5):  # the preamble's end is spoilt, or the payload
            slots[slice(26, 34) if index == 4 else slice(-40, -24)] ^= 1
        clock, gain = rng.uniform(-0.012, 0.012), rng.uniform(0.7, 1.4)
        parts.append(
            sampled(
                channel,
                slots,
                link.samples,
                rng,
                delay=rng.uniform(20, 30),
                clock_error=clock,
                last_gain=gain,
            )
        )
    loud = parts[0].astype(int) * (2 * MAX_READING // max(int(parts[0].max()), 1))
    swings = np.repeat(rng.choice([0, MAX_READING], 80), link.samples)
    # A preamble locks the receiver on, so that the swings reach the tracker's loops.
    parts += [np.minimum(loud, MAX_READING), parts[0][: 76 * link.samples], swings]
    return np.concatenate([*parts, rng.integers(MAX_READING + 1, size=40 * link.samples)])
