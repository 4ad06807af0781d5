"""The link's size and delivery, and replay on simulated drift and on real recordings."""

import itertools
from pathlib import Path

import numpy as np

import pysim
from benchmarks.common import ROOT, Blocks, Request
from codegen import Options, measure, replay
from codegen.cli.output import Sheet
from codegen.jobs.plan import plan
from codegen.run.link_firmware import LinkFirmware
from codegen.run.targets import find_target
from codegen.run.workbench import Workbench
from pysim.channel.waveform import sampled
from pysim.support.bits import Ints
from pysim.support.files import write_files

_FRAMES, _RUNS, _TRAIN = 200, 20, 64
_TESTBED = pysim.load_channel(molecules=20_000, memory=40, noise_std=10)


def _link_sizes() -> Sheet:
    rows = []
    for code in ("isi_mitigating", "uncoded", "hamming74"):
        options = Options(target="atmega328p", optimize="size", link=True)
        for row in measure(code, options, ["link_tx", "link_rx"])[:-1]:
            fields = {
                "flash": "flash_bytes",
                "static RAM": "ram_bytes",
                "state": "state_bytes",
                "stack": "stack_bytes",
                "most cycles a call": "cycles_max",
            }
            rows.append(
                {"code": code, "end": row["function"]}
                | {h: f"{row[f]:,}" for h, f in fields.items()}
            )
    return Sheet("Bytes on the ATmega328P (emulated), with the codec, at 8 samples a slot", rows, 2)


def _delivered(name: str, channel: pysim.Channel) -> str:
    chosen, rng, good = (
        plan(pysim.load_code(name), Options(channel=channel, link=True)),
        np.random.default_rng(1),
        0,
    )
    with Workbench(find_target("host"), chosen.files()) as bench:
        firmware = LinkFirmware(bench, chosen.codec.code)
        for _ in range(_FRAMES):
            payload = rng.bytes(12)
            slots = np.maximum(firmware.send(payload), 0)
            clock, gain = rng.choice([-0.01, 0.01]), rng.choice([0.6, 1.6])
            samples = sampled(
                channel, slots, 8, rng, delay=rng.uniform(5, 60), clock_error=clock, last_gain=gain
            )
            firmware.listen(12)
            good += 12 in firmware.push(samples)[:, 0] and firmware.payload(12) == payload
    return f"{good / _FRAMES:.1%}"


def _delivery() -> Sheet:
    channels = {name: pysim.load_channel(name) for name in ("paper", "long_tail", "paper_printed")}
    channels["rlim, 600 molecules"] = pysim.load_channel("rlim", molecules=600)
    rows = [
        {"channel": title}
        | {code: _delivered(code, channel) for code in ("isi_mitigating", "uncoded", "isi_free")}
        for title, channel in channels.items()
    ]
    title = (
        f"Of {_FRAMES} simulated 12-byte frames, those delivered: the clock 1% off, the gain "
        "drifting to 0.6 or 1.6"
    )
    return Sheet(title, rows)


def _simulated_run(seed: int, slot: float, clock: float, gain: float) -> tuple[Ints, Ints]:
    rng = np.random.default_rng(seed)
    sent = rng.integers(2, size=264)
    channel = pysim.load_channel(_TESTBED, slot=slot)
    padded = np.append(sent, [0] * 6)
    return sent, sampled(
        channel, padded, 10, rng, delay=rng.uniform(5, 40), clock_error=clock, last_gain=gain
    )


def _drift() -> Sheet:
    rows = []
    for slot, (clock, gain) in itertools.product((1, 0.4, 0.25), ((0, 1), (0.01, 5), (-0.02, 0.3))):
        runs = [_simulated_run(seed, slot, clock, gain) for seed in range(_RUNS)]
        errors = [
            replay(pysim.Recording(y.astype(float)), 10, sent, _TRAIN).errors for sent, y in runs
        ]
        rows.append(
            {
                "slot (s)": f"{slot:g}",
                "clock error": f"{clock:+.0%}",
                "last gain": f"{gain:g}",
                "runs with no error": f"{errors.count(0)} of {_RUNS}",
                "errors": f"{sum(e or 0 for e in errors)} in {200 * _RUNS:,}",
            }
        )
    return Sheet("", rows, labels=0)


def _frozen_errors(
    recording: pysim.Recording, sent: Ints, train: int, offset: float, slot: float
) -> int:
    """The baseline: the best threshold on the training slots' means, at the nominal clock."""
    edges = np.rint(
        (offset - recording.start + slot * np.arange(len(sent))) / recording.step
    ).astype(int)
    means = np.array(
        [recording.values[edge : edge + round(slot / recording.step)].sum() for edge in edges]
    )
    best = min(means[:train], key=lambda level: ((means[:train] >= level) != sent[:train]).sum())
    return int(((means >= best) != sent)[train:].sum())


def _real(traces: Path) -> Sheet:
    rows = []
    for path in sorted([*traces.glob("gas/slot_*.xlsx"), *traces.glob("salt/slot_*[0-9].txt")]):
        is_gas = path.parent.name == "gas"
        sent = pysim.load_sent(
            path.with_name("sent.txt") if is_gas else path.with_suffix(".sent.txt")
        )
        slot, train = float(path.stem.split("_")[1].rstrip("ms")), 64 if is_gas else 68
        recording = pysim.load_recording(path)
        result = replay(recording, slot, sent, train)
        rows.append(
            {
                "recording": f"{path.parent.name}/{path.stem}",
                "--train": str(train),
                "bits": str(result.bits),
                "errors": str(result.errors),
                "errors of a fixed threshold": str(
                    _frozen_errors(recording, sent, train, result.offset, slot)
                ),
            }
        )
    return Sheet("", rows)


def _write_example() -> None:
    sent, samples = _simulated_run(seed=100, slot=1, clock=0.008, gain=1.2)
    title = (
        "# Simulated, not measured: the paper's geometry, a clock 0.8% slow and a rising gain.\n"
    )
    lines = "".join(f"{100 * index},{value // 8 + 40}\n" for index, value in enumerate(samples))
    write_files(
        {
            ROOT / "examples/simulated_recording.csv": f"{title}time_ms,adc\n{lines}",
            ROOT / "examples/simulated_sent.txt": "".join(map(str, sent)) + "\n",
        }
    )


def run(request: Request) -> Blocks:
    if request.write:
        _write_example()
    yield "link", [_link_sizes(), _delivery()]
    yield "drift", [_drift()]
    if request.traces:
        yield "recordings", [_real(request.traces)]
