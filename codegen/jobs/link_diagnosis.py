"""Why a link hears no frame in a recording: found by trying what is most often wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from codegen.run.link_firmware import LinkFirmware
from pysim.channel.channel import MAX_READING
from pysim.link.firmware.frame import MAX_PAYLOAD, PREAMBLE
from pysim.link.listening.events import FRAME, Event
from pysim.link.listening.resampling import Resampler
from pysim.link.sensor import Sensor
from pysim.recordings.recording import Recording
from pysim.support.bits import Ints

# A link follows a clock that is over 1% off, so steps of 2% leave no gap.
_SLOT_FACTORS = 1.02 ** np.arange(-80, 81)
_MAX_TRIED_SLOTS = 6000
_MIN_READINGS_A_SLOT = 2
_CLIPPED_SHARE = 0.05
_POOR_QUALITY = 80


def link_samples(sensor: Sensor, step: float, most: int | None = None) -> Ints:
    """The sensor's mean over each `step` of time, for at most so many steps."""
    readings = sensor.samples[: most and int(most * step / sensor.step)]
    times = sensor.step * np.arange(1, len(readings) + 1)
    return Resampler(0, step).take(times, readings)


def diagnose(
    firmware: LinkFirmware,
    recording: Recording,
    slot: float,
    events: Sequence[Event],
    peak_correlation: float,
) -> Iterator[str]:
    """`slot` is in the recording's unit, and `peak_correlation` is 1 at the threshold to lock."""
    if any(event.kind in (FRAME, "too_long") for event in events):
        return
    values, slots = recording.values, len(recording.values) * recording.step / slot
    if values.min() == values.max():
        yield f"The signal is flat, at {values[0]:g}. Check the sensor's wiring, and read()."
        return
    if remedy := _what_gives_frames(firmware, recording, slot):
        yield remedy
        return
    if slots < 2 * len(PREAMBLE):
        yield f"The signal lasts only {slots:.0f} slots, too few for a frame. Listen for longer."
        return
    if (clipped := np.mean(values == values.max())) > _CLIPPED_SHARE:
        yield (
            f"{clipped:.0%} of the readings are {values.max():g}, the highest. If the sensor "
            "saturates there, lower its gain or the release, and calibrate again."
        )
    if slot < _MIN_READINGS_A_SLOT * recording.step:
        yield f"There are only {slot / recording.step:.2g} readings a slot. Log more often."
    yield _what_the_events_show(events, peak_correlation)


def _what_the_events_show(events: Sequence[Event], peak_correlation: float) -> str:
    if not events and peak_correlation < 1:
        return (
            f"No preamble was found: the best correlation was {peak_correlation:.0%} of the "
            "threshold. Check that the Transmitter runs, and that its releases reach the sensor."
        )
    if not events:
        return (
            "The start of a preamble was found, but its end did not fit. If the Transmitter runs, "
            "the signal is too noisy, or the rig has changed: calibrate again."
        )
    quality = float(np.median([event.quality for event in events]))
    if quality < _POOR_QUALITY:
        return (
            f"Preambles were found, but the frames fit poorly (quality {quality:.0f}%). Check that "
            "the Transmitter has this code. If so, the signal is too noisy for it, or the rig has "
            "changed: calibrate again, and see what `molcodec link` predicts."
        )
    return (
        f"Preambles were found and the signal is good (quality {quality:.0f}%), but no frame "
        "passed. Check that the Transmitter has this code, and sends its frames to their end."
    )


def _what_gives_frames(firmware: LinkFirmware, recording: Recording, slot: float) -> str | None:
    """The signal inverted, or at another slot, if a frame then passes its CRC."""
    sensor = Sensor.of(recording, slot / recording.step)
    for is_inverted in (False, True):
        counts = []
        for factor in _SLOT_FACTORS:
            step = factor * slot / firmware.samples
            samples = link_samples(sensor, step, _MAX_TRIED_SLOTS * firmware.samples)
            firmware.listen(MAX_PAYLOAD)
            results = firmware.push(MAX_READING - samples if is_inverted else samples)
            counts.append(np.count_nonzero(results >= 0))
        # Of so many trials, one may pass a CRC by chance. Its neighbours would not.
        together = np.minimum(counts[:-1], counts[1:])
        if together.any():
            best = int(together.argmax())
            near = slice(max(best - 3, 0), best + 5)
            factor = float(np.average(_SLOT_FACTORS[near], weights=counts[near]))
            return _remedy(is_inverted, factor, slot, recording.unit or "")
    return None


def _remedy(is_inverted: bool, factor: float, slot: float, unit: str) -> str:
    findings, fixes = [], []
    if is_inverted:
        findings.append("the signal inverted")
        fixes.append("Add --falling if a release lowers the reading, or else remove it.")
    if abs(factor - 1) > 0.015 or not is_inverted:
        findings.append(
            f"slots of about {float(f'{factor * slot:.3g}'):g} {unit}".strip() + f", not {slot:g}"
        )
        fixes.append("Give both ends the same --channel and --fair.")
    return f"Frames do arrive with {' and '.join(findings)}. {' '.join(fixes)}"
