"""A linear channel fitted to a recording."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pysim import tomlfile
from pysim.bits import Floats, Ints
from pysim.channel import MAX_READING, Channel
from pysim.channel_file import channel_table
from pysim.errors import InputError
from pysim.testbed.equaliser import Signal
from pysim.testbed.recording import Recording
from pysim.testbed.sensor import find_slots

MAX_MEMORY = 200
_MOST_SLOTS = 20_000
_LEAD = 3  # slots before the detector's window in which a response may begin
_FINE = 4
_PRECURSOR_COST = 4
_POOR_FIT, _NOTABLE_DRIFT = 0.9, 1.3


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
    warnings: list[str]
    measured: Floats = field(repr=False)
    fitted: Floats = field(repr=False)

    def row(self) -> dict[str, object]:
        return {
            **{
                key: getattr(self, key)
                for key in ("offset", "slot", "baseline", "noise", "scale", "explained")
            },
            "memory": self.channel.memory,
            "response": " ".join(f"{mean / self.scale:.4g}" for mean in self.channel.means),
            "warnings": " ".join(self.warnings),
        }

    def channel_text(self) -> str:
        notes = [
            f"Fitted to a recording; it explains {self.explained:.1%} of the variance.",
            f"A reading is the mean over a slot of {self.slot:.6g}, from {self.offset:.6g}, times {self.scale:g}.",
            *self.warnings,
        ]
        table = {"format": tomlfile.FORMAT, **channel_table(self.channel)}
        return "".join(f"# {note}\n" for note in notes) + tomlfile.dump(table)


def _regressors(slots: Ints, before: int, after: int) -> Floats:
    """For each slot: a constant, then the slots from `before` ahead of it to `after` behind."""
    padded = np.concatenate([np.zeros(after), slots, np.zeros(before)])
    lagged = sliding_window_view(padded, before + after + 1)[:, ::-1]
    return np.column_stack([np.ones(len(slots)), lagged])


def _means(signal: Signal, start: float, slot: float, count: int, parts: int = 1) -> Floats:
    return signal.means(start + slot * np.arange(count * parts + 1) / parts).reshape(count, parts)


def _true_timing(signal: Signal, slots: Ints, end: float, slot: float) -> tuple[float, float]:
    """The start and the slot length, in samples, from those of the detector."""
    from scipy.optimize import minimize_scalar

    count = len(slots)
    regressors = _regressors(slots, 2, min(count // 5, 12))
    solver, middle = np.linalg.pinv(regressors), end + slot * (count / 2 - _LEAD)

    def misfit(length: float) -> float:
        # Steps, not levels: they hold the timing, and a drifting gain hardly moves them.
        steps = np.diff(_means(signal, middle - length * count / 2, length, count, _FINE + 1))
        return float(
            ((steps - regressors @ (solver @ steps)) ** 2).sum() / ((steps**2).sum() + 1e-300)
        )

    lengths = slot * (1 + np.linspace(-1, 1, 21) / count)
    best, step = min(lengths, key=misfit), lengths[1] - lengths[0]
    slot = float(
        minimize_scalar(misfit, bounds=(best - step, best + step), options={"xatol": step / 100}).x
    )

    def promptness(start: float) -> float:
        """A slot should hold as much as it can of its own release, and nothing of the next."""
        _, *early, first = (solver @ _means(signal, start, slot, count))[:4, 0]
        return float(first - _PRECURSOR_COST * np.abs(early).sum())

    starts = middle - slot * count / 2 + slot * np.arange(-1, _LEAD + 0.5, 1 / 40)
    return float(max(starts, key=promptness)), slot


def _taps(slots: Ints, measured: Floats, memory: int | None) -> tuple[Floats, Floats]:
    """The baseline and taps, none negative, and the fit. Schwarz's criterion picks the memory."""
    from scipy.optimize import nnls

    count = len(slots)

    def fit(memory: int) -> tuple[float, Floats, Floats]:
        regressors = _regressors(slots, 0, memory)
        lagged = regressors[:, 1:]
        taps = nnls(lagged - lagged.mean(axis=0), measured - measured.mean(), maxiter=10_000)[0]
        weights = np.array([measured.mean() - lagged.mean(axis=0) @ taps, *taps])
        fitted = regressors @ weights
        misfit = np.mean((measured - fitted) ** 2) + 1e-8 * measured.var()
        return count * math.log(misfit) + math.log(count) * memory, weights, fitted

    tried = [m for m in (*range(9), 10, 12, 16, 24, 32, 48, 64) if m <= count // 4]
    return min(map(fit, tried if memory is None else [memory]), key=lambda found: found[0])[1:]


def _doubts(slots: Ints, measured: Floats, fitted: Floats, weights: Floats) -> list[str]:
    doubts = []
    if (explained := _explained(measured, fitted)) < _POOR_FIT:
        doubts.append(
            f"A linear channel explains only {explained:.0%} of the variance, so error rates from "
            "it are rough."
        )
    third = len(slots) // 3
    first, last = (
        np.diff(measured[part])
        @ np.diff(fitted[part])
        / (np.diff(fitted[part]) @ np.diff(fitted[part]) + 1e-300)
        for part in (slice(third), slice(-third, None))
    )
    if not last / _NOTABLE_DRIFT <= first <= last * _NOTABLE_DRIFT:
        doubts.append(
            f"The gain drifts, from {first:.2f} to {last:.2f} times the fit's between the first "
            "third and the last. A fixed receiver will suffer; replay and the link follow drift."
        )
    left, swing = measured - fitted, fitted - fitted.mean()
    bend = swing**2 - np.polyval(np.polyfit(swing, swing**2, 1), swing)
    bent = (bend @ left) ** 2 / (bend @ bend + 1e-300)
    if bent > max(25 / len(slots), 0.1) * (left @ left) and bent > 0.002 * (swing @ swing):
        way = "saturates" if bend @ left < 0 else "grows faster than its input"
        doubts.append(f"The response is not linear: it {way} at high levels.")
    if weights[1] < 0.5 * weights[1:].max():
        doubts.append(
            "Most of a release arrives after its own slot; a longer slot would suit better."
        )
    return doubts


def _explained(measured: Floats, fitted: Floats) -> float:
    return float(1 - np.mean((measured - fitted) ** 2) / measured.var())


def calibrate(
    recording: Recording,
    slot: float,
    sent: Ints,
    train: int | None = None,
    memory: int | None = None,
) -> Calibration:
    """Fit the first `train` slots, or all. `slot` is nominal: the true one may be 2.5% off."""
    sent = np.asarray(sent)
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
    start, length = _true_timing(signal, slots, end, length)
    measured = _means(signal, start, length, len(slots))[:, 0]
    weights, fitted = _taps(slots, measured, memory)
    if weights[1:].sum() < 1e-6 or _explained(measured, fitted) < 0.1:
        raise InputError(
            f"{recording.source}: the signal does not rise after the slots sent. Check --slot and "
            "--sent; if the sensor's reading falls with concentration, negate it."
        )
    doubts = seen.warnings + _doubts(slots, measured, fitted, weights)
    noise = size * math.sqrt(((measured - fitted) ** 2).sum() / max(len(slots) - len(weights), 1))
    baseline, response = low + size * weights[0], size * weights[1:]
    scale = _scale(response.sum(), max(baseline, 0) + response.sum())
    molecules = math.ceil(scale * response.sum() * 1.0001)
    channel = Channel(
        molecules,
        memory=len(response) - 1,
        taps=tuple(float(f"{tap:.5g}") for tap in scale * response / molecules),
        noise_std=float(f"{scale * noise:.5g}"),
        baseline=float(f"{min(scale * max(baseline, 0), MAX_READING):.6g}"),
        arrivals="mean",
    )
    return Calibration(
        replace(channel, name="calibrated"),
        offset=recording.start + start * recording.step,
        slot=length * recording.step,
        baseline=float(baseline),
        noise=noise,
        scale=scale,
        explained=_explained(measured, fitted),
        warnings=doubts,
        measured=low + size * measured,
        fitted=low + size * fitted,
    )


def _scale(swing: float, top: float) -> float:
    """1 for what look like ADC counts, or else a power of ten that fits 16-bit readings."""
    if swing >= 10 and top < MAX_READING:
        return 1.0
    return 10.0 ** math.floor(math.log10(MAX_READING / 3 / top))
