"""The words before a trial, drawn so that the heaviest and the lightest interference are common.

For the interference S that they add to the word on trial, a tilt θ draws them with a chance
proportional to e^θS. Rare errors may need any strength in either direction, so the tilts double
from a slight one to one that fixes the last words, and a trial is weighed against their mixture:

    weight = 1 / Σ_c share_c · e^(θ_c·S) / E[e^(θ_c·S)]
"""

import numpy as np
from scipy.special import logsumexp

from pysim.channel.word_response import isi_matrix
from pysim.codes.code import Code
from pysim.receivers.trials import Trials
from pysim.support.bits import Floats, Ints, to_bits

_STRENGTHS = 2.0 ** np.arange(-1, 8)  # in units of one over the deviation of S
_MOST_ENTRIES = 1 << 22  # in the tables of chances; older words than fit are not tilted


class Histories:
    def __init__(self, code: Code, responses: list[Floats], words: int) -> None:
        self._code, self._words = code, words
        tilts = 1 + 2 * len(_STRENGTHS) * len(responses)
        self._tilted = min(words, _MOST_ENTRIES // (tilts * code.word_table.size))
        codewords = to_bits(code.word_table, code.n)
        # [response, words back, state, message], oldest first
        self._effects = np.zeros((len(responses), self._tilted, *code.word_table.shape))
        for index, response in enumerate(responses):
            for place, back in enumerate(range(self._tilted, 0, -1)):
                added = isi_matrix(response, code.n, back).sum(axis=1)
                self._effects[index, place] = codewords @ added
        deviations = np.sqrt(self._effects.var(axis=(2, 3)).sum(axis=1))
        directions = np.eye(len(responses))[deviations > 0] / deviations[deviations > 0, None]
        strengths = np.concatenate([_STRENGTHS, -_STRENGTHS])
        ladders = [np.outer(strengths, direction) for direction in directions]
        self.tilts = np.vstack([np.zeros(len(responses)), *ladders])
        """[tilt, response]"""
        self._tabulate()

    def _tabulate(self) -> None:
        """Back from the newest word: ln E[e^θS] from each state on, and each message's chance."""
        code = self._code
        self._ladders: list[Floats] = []
        self._log_norms = np.zeros((len(self.tilts), len(code.words)))
        for place in reversed(range(self._tilted)):
            exponents = np.tensordot(self.tilts, self._effects[:, place], 1)
            exponents += self._log_norms[:, code.successor_table]
            totals = logsumexp(exponents, axis=2, keepdims=True)
            chances = np.exp(exponents - totals).reshape(-1, 1 << code.k)
            # Row r runs from r to r + 1, so that one sorted search serves every row.
            rows = np.arange(len(chances))[:, None]
            self._ladders.insert(0, (rows + np.minimum(chances.cumsum(axis=1), 1)).ravel())
            self._log_norms = totals[:, :, 0] - code.k * np.log(2)

    def draw(self, count: int, shares: Floats, rng: np.random.Generator) -> tuple[Trials, Ints]:
        """Trials, and the tilt that each was drawn with."""
        code, size = self._code, 1 << self._code.k
        tilts = np.sort(rng.choice(len(shares), count, p=shares))
        states: Ints = rng.choice(len(code.words), count, p=code.state_shares)
        words = np.empty((self._words + 1, count), np.int64)
        interference, first_states = np.zeros((len(self._effects), count)), states
        for index in range(self._words + 1):
            place = index - (self._words - self._tilted)
            if place == 0:
                first_states = states
            if 0 <= place < self._tilted:
                rows = tilts * len(code.words) + states
                found = self._ladders[place].searchsorted(rows + rng.random(count), side="right")
                messages = np.minimum(found - rows * size, size - 1)
                interference += self._effects[:, place, states, messages]
            else:
                messages = rng.integers(size, size=count)
            words[index] = code.word_table[states, messages]
            states = code.successor_table[states, messages]
        log_ratios = self.tilts @ interference - self._log_norms[:, first_states]
        log_weights = -logsumexp(log_ratios + np.log(shares)[:, None], axis=0)
        slots = to_bits(np.ascontiguousarray(words.T), code.n).reshape(count, -1)
        return Trials(slots, messages, states, log_weights), tilts
