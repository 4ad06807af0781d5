"""Sequence detection by the M-algorithm: bit for bit as in firmware_c/survivors.c."""

from pysim.codes.code import Code
from pysim.codes.codec import decode
from pysim.link.firmware.branch_metric import MAX_METRIC, branch_metric
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.frame import LOOKAHEAD
from pysim.link.firmware.settings import MAX_TAPS

SURVIVORS = 6
MAX_CODEWORDS = 256
_PRUNED = 0xFFFF


def is_listed(code: Code) -> bool:
    """Whether whole codewords are scored. Otherwise the slots are decided, and then decoded."""
    return code.n <= MAX_TAPS and len(code.codebook) <= MAX_CODEWORDS


def lookahead(code: Code) -> int:
    """The slots between a word's end and its decision. They and the word fit 16 bits."""
    return min(LOOKAHEAD, MAX_TAPS - code.n) if is_listed(code) else LOOKAHEAD


class Survivors:
    """The survivor paths, each with a bit for each of its last 16 slots, newest lowest."""

    def __init__(self, code: Code, known_slots: int) -> None:
        self._code, self._lookahead, self._is_listed = code, lookahead(code), is_listed(code)
        self._messages = {word: message for message, word in code.codebook}
        listed = self._messages if self._is_listed else ()
        self._prefixes = [{word >> later for word in listed} for later in reversed(range(code.n))]
        self.paths = [known_slots] + [0] * (SURVIVORS - 1)
        self._metrics = [0] + [_PRUNED] * (SURVIVORS - 1)
        self._best = self.position = self._pending = 0
        self._word: list[int] = []
        self.decided: list[int] = []
        """The slots that the last step decided."""
        self.competitors: list[int] = []
        """The metrics, above the best, of the paths that disagreed with those slots."""

    @property
    def best(self) -> int:
        return self.paths[self._best]

    def _is_allowed(self, slots: int) -> bool:
        if self._is_listed:
            prefix = slots & ((2 << self.position) - 1)
            return prefix in self._prefixes[self.position]
        slots_left = self._code.n - 1 - self.position
        return not slots & 1 or bool((self._code.used_slots >> slots_left) & 1)

    def _path_metric(self, demodulator: Demodulator, path: int, before: int, in_guard: bool) -> int:
        if before > MAX_METRIC or (path & 1 if in_guard else not self._is_allowed(path)):
            return _PRUNED
        return before + branch_metric(demodulator, path)

    def _extend(self, demodulator: Demodulator, in_guard: bool) -> None:
        paths, metrics, alternatives = self.paths, self._metrics, []
        for i in range(SURVIVORS):
            shifted = (paths[i] << 1) & 0xFFFF
            with_0 = self._path_metric(demodulator, shifted, metrics[i], in_guard)
            with_1 = self._path_metric(demodulator, shifted | 1, metrics[i], in_guard)
            paths[i], metrics[i] = shifted | (with_1 < with_0), min(with_0, with_1)
            alternatives.append(max(with_0, with_1))
        for i in range(SURVIVORS):
            worst = metrics.index(max(metrics))
            if alternatives[i] < metrics[worst]:
                paths[worst], metrics[worst] = paths[i] ^ 1, alternatives[i]

    def detect(self, demodulator: Demodulator, in_guard: bool = False) -> int | None:
        """Take the slot whose levels are the newest, and return a message if one is now decided."""
        self._extend(demodulator, in_guard)
        code, least = self._code, min(self._metrics)
        self._best = self._metrics.index(least)
        self._metrics = [each if each == _PRUNED else each - least for each in self._metrics]
        self.position = (self.position + 1) % code.n
        self._pending += 1
        self.decided, self.competitors, count = [], [], code.n if self._is_listed else 1
        if self._pending < count + self._lookahead:
            return None

        self._pending, decision = self._lookahead, self.best >> self._lookahead
        for i, path in enumerate(self.paths):
            if path >> self._lookahead != decision and self._metrics[i] != _PRUNED:
                self.competitors.append(self._metrics[i])
                self._metrics[i] = _PRUNED
        self.decided = [(decision >> age) & 1 for age in reversed(range(count))]
        self._word += self.decided
        if len(self._word) < code.n:
            return None
        word, self._word = int("".join(map(str, self._word)), 2), []
        return self._messages[word] if self._is_listed else int(decode(code, word)[0])
