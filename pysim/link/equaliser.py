"""The least-squares detector behind the tracker: a window of half slots, and the past slots."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pysim.link.tracker import WINDOW
from pysim.support.bits import Floats, Ints

# Ridge penalties on the weights' differences, on their sum, and on those of past slots.
_ROUGHNESS, _LEVEL, _FEEDBACK = 0.003, 0.0005, 0.001


class Signal:
    """Evenly spaced samples, each held for its step, that can be averaged over any span."""

    def __init__(self, samples: Floats | Ints) -> None:
        self.size, self._mean = len(samples), float(np.mean(samples))
        self._levels = np.append(samples, samples[-1]) - self._mean
        self._integral = np.concatenate([[0], np.cumsum(self._levels[:-1])])

    def means(self, edges: Floats) -> Floats:
        """Between edges along the last axis. The first and last samples extend for ever."""
        whole = np.clip(np.floor(edges), 0, self.size).astype(np.int64)
        integral = self._integral[whole] + (edges - whole) * self._levels[whole]
        means: Floats = np.diff(integral) / np.diff(edges) + self._mean
        return means


class Timing(NamedTuple):
    """In samples."""

    end: float
    """Where the window of the first slot ends."""
    slot: float


class Fit(NamedTuple):
    """For each timing tried."""

    loss: Floats
    """The mean squared error against slots of ±1: near 1 where the signal says nothing."""
    weights: Floats
    """For the window, the past slots, newest first, and a constant."""
    swing: Floats
    """The RMS step between bins, which is the unit of the window here."""


@dataclass(frozen=True)
class Lesson:
    """A signal and the slots known to be in it."""

    signal: Signal
    slots: Ints
    history: int
    importance: Floats
    """How much each slot counts; they add up to 1."""
    jitter: float = 0.06
    """Fitting so many slots early and late keeps the weights tolerant of the clock."""

    def signs(self) -> Floats:
        """For each slot: itself and the past ones as ±1, newest first, and a constant."""
        padded = np.concatenate([np.zeros(self.history), self.slots]) * 2.0 - 1
        recent = sliding_window_view(padded, self.history + 1)[:, ::-1]
        return np.column_stack([recent, np.ones(len(self.slots))])

    def windows(self, ends: Floats, slot: float) -> Floats:
        """[timing, slot, bin]"""
        edges = ends[:, None] + slot / 2 * np.arange(-WINDOW, 2 * len(self.slots) - 1)
        return sliding_window_view(self.signal.means(edges), WINDOW, axis=1)[:, ::2]

    def centre(self, windows: Floats) -> Floats:
        centre: Floats = windows.mean(axis=2) @ self.importance
        return centre

    def fit(self, ends: Floats, slot: float) -> Fit:
        """The weights are for a window less its centre."""
        early, late = (self.windows(ends + way * self.jitter * slot, slot) for way in (-1, 1))
        windows = (
            np.concatenate([early, late], axis=1) - self.centre(early + late)[:, None, None] / 2
        )
        signs, importance = np.tile(self.signs(), (2, 1)), np.tile(self.importance, 2) / 2
        swing = (
            np.sqrt((np.diff(windows) ** 2).mean(axis=2) @ importance)
            + 1e-9 * np.abs(windows).max()
            + 1e-200
        )
        past = np.broadcast_to(signs[:, 1:], (len(ends), *signs[:, 1:].shape))
        inputs = np.concatenate([windows / swing[:, None, None], past], axis=2)
        steps = np.diff(np.eye(WINDOW), axis=0)
        ridge = np.diag([0] * WINDOW + [_FEEDBACK] * self.history + [1e-9])
        ridge[:WINDOW, :WINDOW] = _ROUGHNESS * steps.T @ steps + _LEVEL
        weighted = inputs.swapaxes(1, 2) * importance
        pull = weighted @ signs[:, 0]
        weights = np.linalg.solve(weighted @ inputs + ridge, pull[..., None])[..., 0]
        return Fit(1 - (weights * pull).sum(axis=1), weights, swing)
