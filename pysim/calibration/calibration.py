"""A linear channel fitted to a recording."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pysim.calibration.onset import slot_means, true_timing
from pysim.calibration.response import fit_response
from pysim.channel.channel import MAX_READING, Channel
from pysim.channel.channel_file import channel_table
from pysim.link.equaliser import Signal
from pysim.link.sensor import find_slots
from pysim.recordings.recording import RecordingLike, as_recording
from pysim.recordings.sent import as_sent
from pysim.support import tomlfile
from pysim.support.arguments import PathLike, real_number, whole_number
from pysim.support.bits import Floats
from pysim.support.errors import InputError

MAX_MEMORY = 200
_MOST_SLOTS = 20_000


@dataclass(frozen=True, eq=False)
class Calibration:
    """Times and values are in the recording's own units."""

    channel: Channel
    offset: float
    """When the response to the first slot begins."""
    slot: float
    baseline: float
    noise: float
    """The deviation of a slot's mean about the fit."""
    scale: float
    """The channel's counts for one unit of the recording."""
    explained: float
    """The share of the slot means' variance that the fit accounts for."""
    gain_drift: float
    """The gain at the last slot over that at the first."""
    warnings: list[str]
    measured: Floats = field(repr=False)
    fitted: Floats = field(repr=False)

    def row(self) -> dict[str, object]:
        plain = ("offset", "slot", "baseline", "noise", "scale", "explained", "gain_drift")
        return {
            **{key: getattr(self, key) for key in plain},
            "memory": self.channel.kept_memory,
            "response": " ".join(f"{mean / self.scale:.4g}" for mean in self.channel.means),
            "warnings": " ".join(self.warnings),
        }

    def channel_text(self) -> str:
        notes = [
            f"Fitted to a recording; it explains {self.explained:.1%} of the variance.",
            f"Slots of {self.slot:.6g} from time {self.offset:.6g}, in the recording's unit.",
            f"A reading is the mean over a slot, times {self.scale:g}.",
            *self.warnings,
        ]
        table = {"format": tomlfile.FORMAT, **channel_table(self.channel)}
        return "".join(f"# {note}\n" for note in notes) + tomlfile.dump(table)


def calibrate(
    recording: RecordingLike,
    slot: float,
    sent: PathLike | ArrayLike,
    train: int | None = None,
    memory: int | None = None,
) -> Calibration:
    """Fit the first `train` slots, or all. `slot` is nominal: the true one may be 2.5% off."""
    recording, slot, sent = as_recording(recording), real_number("--slot", slot), as_sent(sent)
    train = None if train is None else whole_number("--train", train)
    memory = None if memory is None else whole_number("--memory", memory)
    seen = find_slots(
        recording, slot, sent, min(len(sent), _MOST_SLOTS) if train is None else train
    )
    slots, ratio = seen.lesson.slots, seen.sensor.step / recording.step
    most = min(len(slots) // 2, MAX_MEMORY)
    if memory is not None and not 0 <= memory <= most:
        raise InputError(f"--memory: {memory} will not do. With these slots, give 0 to {most}.")
    end, length = (time * ratio for time in seen.timing)
    if (room := (len(recording.values) - end) / length + 3) < len(slots):
        raise recording.too_short(room, len(slots), "Fit fewer with --train.")
    low, size = float(recording.values.min()), float(np.ptp(recording.values))
    signal = Signal((recording.values - low) / size)
    start, length = true_timing(signal, slots, end, length)
    fit = fit_response(slots, slot_means(signal, start, length, len(slots))[:, 0], memory)
    if fit.taps.sum() < 1e-6 or fit.explained(fit.fitted) < 0.1:
        raise InputError(
            f"{recording.source}: the signal does not rise after the slots sent. Check --slot and "
            "--sent; if the sensor's reading falls with concentration, negate it."
        )
    baseline, response, noise = low + size * fit.baseline, size * fit.taps, size * fit.noise
    scale = _scale(response.sum(), max(baseline, 0) + response.sum())
    molecules = math.ceil(scale * response.sum() * 1.0001)
    channel = Channel(
        molecules,
        memory=len(response) - 1,
        taps=tuple(float(f"{tap:.5g}") for tap in scale * response / molecules),
        noise_std=float(f"{scale * noise:.5g}"),
        baseline=float(f"{min(scale * max(baseline, 0), MAX_READING):.6g}"),
        arrivals="mean",
        name="calibrated.toml",
    )
    return Calibration(
        channel,
        offset=recording.start + start * recording.step,
        slot=length * recording.step,
        baseline=float(baseline),
        noise=noise,
        scale=scale,
        explained=fit.explained(fit.fitted),
        gain_drift=math.exp(fit.drift),
        warnings=[*seen.warnings, *fit.doubts()],
        measured=low + size * fit.measured,
        fitted=low + size * fit.fitted,
    )


def _scale(swing: float, top: float) -> float:
    """1 for what look like ADC counts, or else a power of ten that fits 16-bit readings."""
    if swing >= 10 and top < MAX_READING:
        return 1.0
    return 10.0 ** math.floor(math.log10(MAX_READING / 3 / top))
