"""A recording through the compiled receiver, sample by sample."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from codegen.checks.codec_checks import first_difference
from codegen.emit.codec_source import Codec, Files, portable_codec
from codegen.emit.ctext import Table
from codegen.emit.splicing import splice, tracker_tables
from codegen.jobs.options import Options
from codegen.run.errors import MismatchError
from codegen.run.firmware import run_cells
from codegen.run.targets.host import HOST
from codegen.run.workbench import Workbench
from pysim.channel.channel_file import load_channel
from pysim.codes.code import Code
from pysim.codes.codec import decode
from pysim.link.sensor import Sighting, find_slots
from pysim.link.tracker import WINDOW
from pysim.link.trained import Trained
from pysim.receivers import fit_receiver
from pysim.recordings.recording import Recording, RecordingLike, as_recording
from pysim.recordings.sent import as_sent
from pysim.spec import CodeLike, load_code
from pysim.support.arguments import PathLike, path_of, real_number, whole_number
from pysim.support.bits import Floats, Ints, from_bits, ones, to_bits
from pysim.support.files import write_files

_FLUSH_SLOTS = 2.5  # the last reading is held this long, for the window of the last slot


@dataclass(frozen=True, eq=False)
class Replay:
    code: Code
    message: str
    """The bits decoded after the training: as many as were sent, or else all there is room for."""
    bits: int
    errors: int | None
    """None, with `bits` 0, if no slots after the training were given."""
    offset: float
    slot: float
    warnings: list[str]
    _recording: Recording = field(repr=False)
    _decisions: tuple[Floats, Ints, Ints, int] = field(repr=False)
    _files: Files = field(repr=False)

    def row(self) -> dict[str, object]:
        return {
            "code": self.code.name,
            "bits": self.bits,
            "errors": self.errors,
            "ber": self.errors / self.bits if self.errors is not None else None,
            "message": self.message,
            "offset": self.offset,
            "slot": self.slot,
            "warnings": " ".join(self.warnings),
        }

    def plot(self, path: str | Path) -> None:
        """Draw the decisions over the signal."""
        from pysim.calibration.plots import plot_decisions

        plot_decisions(self._recording, *self._decisions, path)

    def write_c(self, folder: str | Path) -> list[Path]:
        """Write the trained receiver and its codec."""
        files = {path_of("folder", folder) / name: text for name, text in self._files.items()}
        write_files(files)
        return list(files)


def replay(
    recording: RecordingLike,
    slot: float,
    sent: PathLike | ArrayLike,
    train: int,
    code: CodeLike = "uncoded",
) -> Replay:
    """Train on the first `train` slots of `sent`; the rest, if given, serve only for the score."""
    recording, slot, sent = as_recording(recording), real_number("--slot", slot), as_sent(sent)
    code, train = load_code(code), whole_number("--train", train)
    seen = find_slots(recording, slot, sent, train)
    trained, sensor, length = Trained.on(seen), seen.sensor, seen.timing.slot
    samples = np.pad(sensor.samples, (0, int(_FLUSH_SLOTS * length)), "edge")
    codec = portable_codec(code, fit_receiver(code, load_channel()), Options().command(code))
    files = codec.files() | _replay_files(codec, trained, seen)
    messages = _run_compiled(codec, files, samples)

    # The model gives each slot and its time, for the plot; and it checks the C on this very input.
    made_at, slots = np.array(list(trained.decisions(code, samples))).reshape(-1, 2).T
    known = len(trained.training)
    modelled = decode(
        code, from_bits(slots[known:][: (len(slots) - known) // code.n * code.n], code.n)
    )
    if len(modelled) != len(messages) or first_difference(modelled, messages) is not None:
        raise MismatchError("the trained receiver", recording.source, modelled[:20], messages[:20])

    scored = sent[train:][: (len(sent) - train) // code.n * code.n]
    if len(messages) * code.n < len(scored) or len(slots) < known:
        advice = "Check --slot, or leave the last ones out of --sent."
        raise recording.too_short(train + len(slots) - known, len(sent), advice)
    errors = None
    if len(scored):
        messages, slots = messages[: len(scored) // code.n], slots[: known + len(scored)]
        errors = int(ones(messages ^ decode(code, from_bits(scored, code.n))).sum())
    lag = _window_lag(seen)
    times = sensor.start + sensor.step * (made_at[: len(slots)] + 1 - lag * length)
    wrong = known + np.flatnonzero(slots[known:][: len(scored)] != scored)
    return Replay(
        code,
        message="".join(map(str, to_bits(messages, code.k).ravel())),
        bits=len(scored) // code.n * code.k,
        errors=errors,
        offset=sensor.start + sensor.step * (seen.timing.end - (lag + 0.5) * length),
        slot=float(times[-1] - times[0]) / (len(times) - 1),
        warnings=seen.warnings,
        _recording=recording,
        _decisions=(times, slots, wrong, known),
        _files=files,
    )


def _window_lag(seen: Sighting) -> float:
    """How many slots before the end of its window a release shows the steepest rise."""
    lesson = seen.lesson
    steps = np.diff(lesson.windows(np.array([seen.timing.end]), seen.timing.slot)[0])
    rises = np.linalg.lstsq(lesson.signs(), steps)[0][0]
    return (WINDOW - 1 - int(np.abs(rises).argmax())) / 2


def _replay_files(codec: Codec, trained: Trained, seen: Sighting) -> Files:
    defines = {
        "FIRST_BIN": trained.first_bin,
        "BASE": f"{trained.base}uL",
        "RANGE": f"{trained.range}uL",
        "TRAINING_SLOTS": f"{len(trained.training)}u",
    }
    training = Table("training", np.packbits([*trained.training, 0]).tolist(), 8, per_row=12)
    facts = {"skip": trained.skip, "sensor": seen.sensor, "samples_per_slot": seen.timing.slot}
    generated = {
        "replay_settings.h": codec.render("testbed/replay_settings.h", **facts),
        "replay_tables.h": tracker_tables(codec, trained.tuning, defines, training),
    }
    banner = codec.render("testbed/replay_banner")
    name = codec.code.name
    return {f"{name}_replay.{s}": banner + splice(codec, f"replay.{s}", generated) for s in "hc"}


def _run_compiled(codec: Codec, files: Files, samples: Ints) -> Ints:
    with Workbench(HOST, files) as bench:
        sources = [name for name in files if name.endswith(".c")]
        machine = bench.load(sources, codec.render("harness/replay_driver.c"), trusted=True)
    machine.run("driveStart", bytes(8), 1)
    results = run_cells(machine, "drivePush", samples, "<i4")
    messages: Ints = results[results >= 0]
    return messages
