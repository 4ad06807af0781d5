"""The README's picture: one message on the paper's channel, with no code and with the paper's."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np

import molcodec
from benchmarks.common import ROOT, Blocks, Request
from codegen.cli.output import Sheet
from pysim.support.bits import Ints, to_bits
from pysim.support.plotting import COLOURS, new_figure, save_figure

_MESSAGE = np.array([1, 0, 0, 1, 0, 0, 1, 1])
_TITLES = {
    "uncoded": "No code: the tail of a release is read as a 1",
    "isi_mitigating": "The paper's code never sends 11, so the decoder corrects it",
}
_OWN, _WRONG, _CORRECTED, _GREY, _, _TAIL, _ = COLOURS


class _Run(NamedTuple):
    slots: Ints
    readings: Ints
    threshold: int
    decoded: Ints

    @property
    def detected(self) -> Ints:
        return (self.readings >= self.threshold).astype(np.int64)

    @property
    def errors(self) -> int:
        return int((self.decoded != _MESSAGE).sum())


def _send(name: str, seed: int) -> _Run:
    code = molcodec.load_code(name)
    messages = _MESSAGE.reshape(-1, code.k) @ (1 << np.arange(code.k))[::-1]
    slots = to_bits(molcodec.encode(code, messages), code.n).ravel()
    readings = molcodec.transmit("paper", slots, seed)
    receiver = molcodec.fit_receiver(code, "paper")
    decoded = to_bits(receiver.listen(code)(readings), code.k).ravel()
    return _Run(slots, readings, receiver.table()["threshold"], decoded)


def _shows_the_point(runs: list[_Run]) -> bool:
    """In both, a tail is read as a 1, and nothing else is misread. Only the code corrects it."""
    only_tails = all((run.detected >= run.slots).all() for run in runs)
    are_misread = all((run.detected != run.slots).any() for run in runs)
    return only_tails and are_misread and runs[1].errors == 0


def _draw(axes: Any, title: str, run: _Run) -> None:
    means, places = molcodec.load_channel("paper").means, np.arange(len(run.slots))
    own = run.slots * means[0]
    tail = np.convolve(run.slots, means)[: len(places)] - own
    axes.bar(places, tail, color=_TAIL, label="tail of an earlier release")
    axes.bar(places, own, bottom=tail, color=_OWN, label="this slot's release")
    axes.plot(places, run.readings, "k.", label="noisy reading")
    axes.hlines(run.threshold, -0.6, len(places) - 0.4, _GREY, "dashed", lw=1, label="threshold")
    misread = {"color": _WRONG if run.errors else _CORRECTED, "weight": "bold"}
    for row, (name, bits) in enumerate({"sent": run.slots, "read": run.detected}.items()):
        place = {"y": -0.16 - 0.17 * row, "transform": axes.get_xaxis_transform(), "va": "center"}
        axes.text(-0.8, s=name, ha="right", **place)
        for slot, bit in enumerate(bits):
            style = misread if bit != run.slots[slot] else {}
            axes.text(slot, s=str(bit), ha="center", **place, **style)
    axes.set_title(title, loc="left", fontsize=10, pad=12)
    verdict = f"bits wrong: {run.errors} of {len(_MESSAGE)}"
    axes.set_title(verdict, loc="right", fontsize=10, pad=12, **misread)
    axes.set(xlim=(-0.6, 2 * len(_MESSAGE) - 0.4), xticks=[], yticks=[], ylabel="molecules")


def run(request: Request) -> Blocks:
    trials = ([_send(name, seed) for name in _TITLES] for seed in count())
    runs = next(filter(_shows_the_point, trials))
    if request.write:
        figure, rows = new_figure(2, size=(7, 3.6))
        rows[1].sharey(rows[0])
        for axes, title, each in zip(rows, _TITLES.values(), runs, strict=True):
            _draw(axes, title, each)
        rows[0].legend(loc="center right", frameon=False, fontsize=9)
        save_figure(figure, ROOT / "docs/plots/interference.png")
    cells = [{"code": n, "wrong bits": str(r.errors)} for n, r in zip(_TITLES, runs, strict=True)]
    yield "picture", [Sheet("", cells)]
