"""Sequence detection by the M-algorithm: bit for bit as in firmware_c/survivors.c."""

from pysim.codes.code import Code
from pysim.codes.codec import decode
from pysim.link.firmware.demodulator import Demodulator
from pysim.link.firmware.fixed_point import weigh
from pysim.link.firmware.settings import MOST_TAPS, NOISE_SLOTS

SURVIVORS = 6
MOST_CODEWORDS = 256
COST_UNIT = 64
"""Of a cost, for each unit of −2·ln likelihood."""
_OUT, _MOST_COST, _MOST_DEVIATION = 0xFFFF, 20_000, 127
_LOOKAHEAD = 3  # a frame ends with four empty slots


def is_listed(code: Code) -> bool:
    """Whether whole codewords are scored. Otherwise the slots are decided, and then decoded."""
    return code.n <= MOST_TAPS and len(code.codebook) <= MOST_CODEWORDS


def lookahead(code: Code) -> int:
    """The slots heard after a word's end before it is final. They and the word fit 16 bits."""
    return min(_LOOKAHEAD, MOST_TAPS - code.n) if is_listed(code) else _LOOKAHEAD


def slot_cost(demodulator: Demodulator, slots: int) -> int:
    """COST_UNIT times the sum over the newest slot's bins of error²/variance + ln variance."""
    *scales, cost = demodulator.settings.noise[slots % (1 << NOISE_SLOTS)]
    for error, scale in zip(demodulator.errors(slots), scales, strict=True):
        cost += weigh(error, scale, _MOST_DEVIATION) ** 2
    return cost


class Survivors:
    def __init__(self, code: Code, known_slots: int) -> None:
        self._code, self._lookahead, self._is_listed = code, lookahead(code), is_listed(code)
        self._messages = {word: message for message, word in code.codebook}
        listed = self._messages if self._is_listed else ()
        self._starts = [{word >> later for word in listed} for later in reversed(range(code.n))]
        self.slots = [known_slots] + [0] * (SURVIVORS - 1)
        self._costs = [0] + [_OUT] * (SURVIVORS - 1)
        self._best = self.place = self._pending = 0
        self._held: list[int] = []
        self.final: list[int] = []
        """The slots that the last step made final."""
        self.rivals: list[int] = []
        """The costs, above the best, of the survivors that disagreed with those slots."""

    @property
    def best(self) -> int:
        return self.slots[self._best]

    def _is_allowed(self, slots: int) -> bool:
        if self._is_listed:
            return slots & ((2 << self.place) - 1) in self._starts[self.place]
        return not slots & 1 or bool(self._code.used_slots >> (self._code.n - 1 - self.place) & 1)

    def _cost(self, demodulator: Demodulator, slots: int, before: int, is_rest: bool) -> int:
        if before > _MOST_COST or (slots & 1 if is_rest else not self._is_allowed(slots)):
            return _OUT
        return before + slot_cost(demodulator, slots)

    def _extend(self, demodulator: Demodulator, is_rest: bool) -> None:
        slots, costs, runners_up = self.slots, self._costs, []
        for i in range(SURVIVORS):
            shifted = slots[i] << 1 & 0xFFFF
            with_0, with_1 = (
                self._cost(demodulator, shifted | b, costs[i], is_rest) for b in (0, 1)
            )
            slots[i], costs[i] = shifted | (with_1 < with_0), min(with_0, with_1)
            runners_up.append(max(with_0, with_1))
        for i in range(SURVIVORS):
            dearest = costs.index(max(costs))
            if runners_up[i] < costs[dearest]:
                slots[dearest], costs[dearest] = slots[i] ^ 1, runners_up[i]
                runners_up[dearest] = _OUT

    def decide(self, demodulator: Demodulator, is_rest: bool = False) -> int | None:
        """Take the slot whose levels are the newest, and return a message if one is now final."""
        self._extend(demodulator, is_rest)
        code, least = self._code, min(self._costs)
        self._best = self._costs.index(least)
        self._costs = [cost if cost == _OUT else cost - least for cost in self._costs]
        self.place = (self.place + 1) % code.n
        self._pending += 1
        self.final, self.rivals, count = [], [], code.n if self._is_listed else 1
        if self._pending < count + self._lookahead:
            return None

        self._pending, final = self._lookahead, self.best >> self._lookahead
        for i, slots in enumerate(self.slots):
            if slots >> self._lookahead != final and self._costs[i] != _OUT:
                self.rivals.append(self._costs[i])
                self._costs[i] = _OUT
        self.final = [final >> age & 1 for age in reversed(range(count))]
        self._held += self.final
        if len(self._held) < code.n:
            return None
        word, self._held = int("".join(map(str, self._held)), 2), []
        return self._messages[word] if self._is_listed else int(decode(code, word)[0])
