"""Sequence detection on the encoder's trellis: bit for bit as in firmware_c/trellis.c."""

from typing import NamedTuple

from pysim.codes.code import Code
from pysim.codes.trellis import has_trellis
from pysim.link.firmware.branch_metric import MAX_METRIC, branch_metric
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.frame import FRAMING_BYTES, LOOKAHEAD
from pysim.link.firmware.settings import MAX_TAPS

MIN_PATHS, MAX_PATHS = 6, 16
MAX_BRANCHES = 1024
"""Each takes four bytes of flash."""
_HISTORY_BITS = 32
_MERGE_MASK = 0xF


def trellis_paths(code: Code) -> int:
    """A survivor for each state, within limits; or 0 if the link ignores the encoder's state."""
    if not has_trellis(code) or code.n > MAX_TAPS or code.word_table.size > MAX_BRANCHES:
        return 0
    return min(max(len(code.states), MIN_PATHS), MAX_PATHS)


def decision_delay(code: Code) -> int:
    """The words between a message's own and its decision: as many as a path's history holds."""
    return _HISTORY_BITS // code.k - 1


def length_delay(code: Code) -> int:
    """The same for the length byte, which must be known by the end of the shortest frame."""
    shortest_frame, length_byte = (-(-bits // code.k) for bits in (8 * FRAMING_BYTES, 8))
    return shortest_frame - length_byte


class Branch(NamedTuple):
    word: int
    message: int
    next_state: int


def branches(code: Code) -> list[list[Branch]]:
    """Those that leave each state, in the order of their words."""
    return [
        sorted(map(Branch, words, range(len(words)), successors))
        for words, successors in zip(code.words, code.successor_table.tolist(), strict=True)
    ]


def _by_prefix(code: Code) -> list[dict[tuple[int, int], Branch]]:
    """For each position in a word: the first branch with each state and word so far."""
    leaving = branches(code)
    return [
        {
            (state, branch.word >> later): branch
            for state, each in enumerate(leaving)
            for branch in reversed(each)
        }
        for later in reversed(range(code.n))
    ]


class Path(NamedTuple):
    metric: int
    slots: int
    """The last 16, newest lowest."""
    messages: int = 0
    state: int = 0
    prefix: int = 0
    """Its word so far."""


class Trellis:
    """The survivor paths, each with its own state and messages."""

    def __init__(self, code: Code, known_slots: int, most_paths: int) -> None:
        self._code, self._most_paths, self._by_prefix = code, most_paths, _by_prefix(code)
        self._best = Path(0, known_slots)
        self.paths = [self._best]
        self.position = self._pending = self._guard_slots = 0

    @property
    def best(self) -> int:
        return self._best.slots

    def _extend(self, parent: Path, slot: int, demodulator: Demodulator) -> Path | None:
        """None if the parent's state has no word that goes on with the slot."""
        metric, slots, messages, state, prefix = parent
        if not self._guard_slots:
            prefix = prefix << 1 | slot
            if (branch := self._by_prefix[self.position].get((state, prefix))) is None:
                return None
            if self.position == self._code.n - 1:
                messages = (messages << self._code.k | branch.message) % (1 << _HISTORY_BITS)
                state, prefix = branch.next_state, 0
        slots = (slots << 1 | slot) & 0xFFFF
        return Path(metric + branch_metric(demodulator, slots), slots, messages, state, prefix)

    def _select(self, candidates: list[Path]) -> list[Path]:
        """Each competes with the survivor that it meets; or takes a free place, or the worst's."""
        paths: list[Path] = []
        nodes: list[tuple[int, int, int]] = []
        for path in candidates:
            node = (path.state, path.prefix, path.slots & _MERGE_MASK)
            if node in nodes:
                rival = nodes.index(node)
            elif len(paths) < self._most_paths:
                paths.append(path)
                nodes.append(node)
                continue
            else:
                metrics = [each.metric for each in paths]
                rival = metrics.index(max(metrics))
            if path.metric < paths[rival].metric:
                paths[rival], nodes[rival] = path, node
        return paths

    def detect(self, demodulator: Demodulator, in_guard: bool) -> None:
        """Take the slot whose levels are the newest."""
        self._guard_slots += in_guard
        slots = (0,) if in_guard else (0, 1)
        extended = (self._extend(path, slot, demodulator) for path in self.paths for slot in slots)
        paths = self._select([path for path in extended if path])
        self._best = min(paths, key=lambda path: path.metric)
        least = self._best.metric
        self.paths = [Path(min(path.metric - least, MAX_METRIC), *path[1:]) for path in paths]
        if not in_guard:
            self.position = (self.position + 1) % self._code.n
            self._pending += self.position == 0

    def decide(self, is_length_known: bool) -> int | None:
        """The oldest pending message, if it is due."""
        code = self._code
        delay = decision_delay(code) if is_length_known else length_delay(code)
        if self._pending <= (0 if self._guard_slots == LOOKAHEAD else delay):
            return None
        self._pending -= 1
        return (self._best.messages >> (self._pending * code.k)) % (1 << code.k)
