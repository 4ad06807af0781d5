"""The feedback receiver's weights, from a union bound on its errors.

With right past decisions, a word's residuals are close to normal. Codeword b then outscores the
sent a with a chance of Q(mean margin / its deviation); the bound adds these up by wrong bits.
"""

from dataclasses import dataclass

import numpy as np

from pysim.channel.channel import Channel
from pysim.codes.code import Code
from pysim.support.bits import Floats, ones, to_bits

_MOST_PREVIOUS_WORDS = 8


def spread_matrix(response: Floats, n: int, words_back: int = 0) -> Floats:
    """[i, j]: the response in slot j of a word to slot i of the word `words_back` before it."""
    lags = np.arange(n) - np.arange(n)[:, None] + words_back * n
    return np.where((lags >= 0) & (lags < len(response)), response.take(lags, mode="clip"), 0.0)


def mean_from_past(response: Floats, density: Floats, words_back: int) -> Floats:
    """The mean response in each slot from all the words that are at least so far back."""
    n = len(density)
    reach = range(words_back, len(response) // n + 2)
    return sum((density @ spread_matrix(response, n, back) for back in reach), np.zeros(n))


@dataclass(frozen=True)
class Residuals:
    means: Floats
    """[codeword, slot]"""
    variances: Floats
    """[previous word, codeword, slot]"""
    costs: Floats
    """[sent, decided]: what the mistake adds to the BER."""

    @classmethod
    def of(cls, code: Code, channel: Channel, removed: Floats, rounding: float) -> "Residuals":
        """`removed` is what the receiver takes away for a 1 one slot back, two back, and so on."""
        messages, words = np.array(code.codebook).T
        n, density, slots = code.n, code.slot_density, to_bits(words, code.n).astype(float)
        left = np.pad(channel.means, (0, len(removed)))
        left[1 : len(removed) + 1] -= removed
        # Rounding the reading down takes half a count and adds a twelfth to the variance.
        floor = channel.baseline - 0.5 + rounding + mean_from_past(left, density, 1)
        steady = (
            np.add(mean_from_past(channel.variances, density, 2), _pattern_variance(left, slots))
            + channel.noise**2
            + 1 / 12
        )
        previous = slots @ spread_matrix(channel.variances, n, 1)
        ranks = np.linspace(0, len(words) - 1, min(len(words), _MOST_PREVIOUS_WORDS)).round()
        previous = previous[np.argsort(previous.sum(axis=1), kind="stable")[ranks.astype(int)]]
        return cls(
            means=floor + slots @ spread_matrix(channel.means, n),
            variances=steady + previous[:, None] + slots @ spread_matrix(channel.variances, n),
            costs=ones(messages[:, None] ^ messages) / (code.k * len(words)),
        )

    def log_bound(self, weights: Floats, biases: Floats) -> tuple[float, Floats, Floats]:
        """The logarithm of the bound, and its gradients in the weights and the biases."""
        from scipy.special import log_ndtr, logsumexp

        apart = weights[:, None] - weights  # [sent, rival, slot]
        margin = np.einsum("abj,aj->ab", apart, self.means) + biases[:, None] - biases
        deviation = np.sqrt(np.einsum("abj,paj->pab", apart**2, self.variances) + 1e-12)
        z = np.clip(margin / deviation, -1e4, 1e4)
        share = np.log(self.costs / len(z), out=np.full_like(margin, -np.inf), where=self.costs > 0)
        total = float(logsumexp(log_ndtr(-z) + share))
        by_margin = -np.exp(share - z**2 / 2 - total) / np.sqrt(2 * np.pi) / deviation
        by_apart = by_margin.sum(axis=0)[:, :, None] * self.means[:, None]
        by_apart -= apart * np.einsum("pab,paj->abj", by_margin * z / deviation, self.variances)
        pull = by_margin.sum(axis=0)
        return total, by_apart.sum(axis=1) - by_apart.sum(axis=0), pull.sum(1) - pull.sum(0)

    def best_weights(self) -> Floats:
        variances = self.variances.mean(axis=0)
        deviations = np.sqrt(variances) + np.sqrt(variances.min(axis=0))
        start = (self.means - self.means.min(axis=0)) / deviations**2
        return self._descend(start, move_weights=True)[0]

    def best_biases(self, weights: Floats) -> Floats:
        return self._descend(weights, move_weights=False)[1]

    def _descend(self, weights: Floats, move_weights: bool) -> tuple[Floats, Floats]:
        from scipy.optimize import minimize

        # In units of the noise, about the mean word, every variable has a like effect.
        centre, unit = self.means.mean(axis=0), np.sqrt(self.variances.mean())
        scale = max(float(np.abs(weights).max()), 1e-12)
        scaled = Residuals((self.means - centre) / unit, self.variances / unit**2, self.costs)
        start = weights / scale
        biases = -0.5 * ((start - start.mean(axis=0)) * scaled.means).sum(axis=1)

        def objective(x: Floats) -> tuple[float, Floats]:
            table = x.reshape(len(start), -1)
            value, by_weights, by_biases = scaled.log_bound(table[:, 1:], table[:, 0])
            return value, np.column_stack([by_biases, by_weights * move_weights]).ravel()

        first = np.column_stack([biases, start]).ravel()
        steps = 300 if len(start) <= 32 else 40
        found = minimize(objective, first, jac=True, method="L-BFGS-B", options={"maxiter": steps})
        table = found.x.reshape(len(start), -1) * scale
        return table[:, 1:], table[:, 0] * unit - table[:, 1:] @ centre


def _pattern_variance(left: Floats, slots: Floats) -> Floats:
    """The variance of the tail that the receiver leaves, as the past words vary."""
    n = slots.shape[1]
    reach = range(1, len(left) // n + 2)
    return sum(((slots @ spread_matrix(left, n, back)).var(axis=0) for back in reach), np.zeros(n))
