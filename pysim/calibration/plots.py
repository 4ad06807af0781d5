"""A fit, drawn over the recording."""

import numpy as np

from pysim.calibration.calibration import Calibration
from pysim.recordings.drawing import draw_recording, time_label
from pysim.recordings.recording import RecordingLike, as_recording
from pysim.support.arguments import PathLike, refusal
from pysim.support.plotting import COLOURS, add_legend, new_figure, save_figure

_SLOTS_IN_A_ROW, _MOST_ROWS = 80, 4


def _rows(count: int) -> list[slice]:
    """The first slots, in rows that are short enough to read."""
    rows = min(max(round(count / _SLOTS_IN_A_ROW), 1), _MOST_ROWS)
    size = min(-(-count // rows), 3 * _SLOTS_IN_A_ROW // 2)
    return [slice(row * size, (row + 1) * size) for row in range(rows)]


def plot_calibration(recording: RecordingLike, fit: Calibration, path: PathLike) -> None:
    """Plot a calibration over its recording, with the fitted response to one release.

    Of a long recording, only the first 480 slots are drawn.

    Args:
        recording: The recording that was given to `calibrate`, in any form that it takes.
        fit: The result of `calibrate`.
        path: The file to write. Its ending, .png, .svg or .pdf, chooses the format.

    Returns:
        None.

    Raises:
        InputError: `fit` is not a calibration, the recording cannot be read, or the path has
            another ending or cannot be written.

    Example:
        >>> import molcodec
        >>> import numpy as np
        >>> sent = np.random.default_rng(1).integers(2, size=100)
        >>> channel = {"taps": [0.5, 0.2], "molecules": 1000, "noise_std": 5}
        >>> readings = molcodec.transmit(channel, np.pad(sent, 5))  # 5 idle slots at each end
        >>> samples = np.repeat(readings, 8)  # 8 samples a slot
        >>> fit = molcodec.calibrate(samples, slot=8, sent=sent)
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     molcodec.plot_calibration(samples, fit, f"{folder}/fit.svg")
        ...     pathlib.Path(folder, "fit.svg").exists()
        True
    """
    if not isinstance(fit, Calibration):
        raise refusal("fit", fit, "what calibrate returns")
    recording, rows = as_recording(recording), _rows(len(fit.fitted))
    figure, [*panels, last] = new_figure(len(rows) + 1, (9, 2.1 * len(rows) + 2.6))
    middles = fit.offset + fit.slot * (np.arange(len(fit.fitted)) + 0.5)
    for index, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        times = middles[row]
        draw_recording(axes, recording, times[0] - fit.slot, times[-1] + fit.slot, not index)
        labels = (None, None) if index else ("mean of a slot", "fit")
        axes.plot(times, fit.measured[row], ".", color=COLOURS[0], label=labels[0])
        axes.plot(times, fit.fitted[row], color=COLOURS[1], lw=1.2, label=labels[1])
    panels[0].set_title(f"The fit {fit.explained_text()}", fontsize=10)
    panels[-1].set_xlabel(time_label(recording))
    taps, pulse = fit.channel.means / fit.scale, np.array(fit.channel.pulse)
    last.bar(range(len(taps)), taps, 1, align="edge", color=COLOURS[1], alpha=0.4, label="taps")
    rates = pulse * fit.channel.molecules / fit.scale * len(pulse) / len(taps)
    last.stairs(rates, np.linspace(0, len(taps), len(pulse) + 1), color="black", label="pulse")
    last.set(xlabel="Slots after a release", ylabel="Response")
    last.locator_params(axis="x", integer=True, min_n_ticks=1)
    add_legend(figure, columns=5)
    save_figure(figure, path)
