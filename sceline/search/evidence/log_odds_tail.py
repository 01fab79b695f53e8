"""How often chance gives a score of an anchored model, without aligning any random sequence.

The score is a log-odds ratio: any score S is e^S times rarer among random sequences than among members. So the
number of chance domains above a score is the sum of exp(-S) over the members, whole or in pieces, that score higher.
That sum is worked out here, taking the score of each piece of a member as Gaussian.
"""

import math

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles
from ...model.alphabet import Alphabet
from ...model.hamiltonian import FLANKED, FLUSH, Hamiltonian

# The scores, in nats, at which the sum is tabulated. Beyond them its log falls by one per nat.
_SCORES = np.arange(0.0, 61.0)
# Gaps and insertions take this share of what a member's residues score.
_LOST_TO_STEPS = 0.15
# Up to so many residues per column, a whole sequence can be one domain without flanks.
_LONGEST_UNFLANKED = 1.3


class LogOddsTail(Frozen, eq=False):
    """The chance domains above each of the tabulated scores: without a flank, with one, and per residue with two."""

    unflanked: list[float]
    one_flank: list[float]
    two_flanks: list[float]
    columns: int

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Minus the log of the number of chance domains this good in one strand of so many residues."""
        place = min(max(nats, 0), len(_SCORES) - 1)
        below = min(int(place), len(_SCORES) - 2)
        low, high = (math.log(self._count(score, length)) + score for score in (below, below + 1))
        return nats - (low + (high - low) * (place - below))

    def _count(self, score: int, length: int) -> float:
        unflanked = self.unflanked[score] if length <= _LONGEST_UNFLANKED * self.columns else 0
        return unflanked + self.one_flank[score] + self.two_flanks[score] * length


def log_odds_tail(hamiltonian: Hamiltonian, alphabet: Alphabet) -> LogOddsTail:
    """For scores without the cost of the sequence's length and without the excess."""
    length = hamiltonian.length
    assert hamiltonian.ends
    # The end terms, with what the columns gain on random sequence put back, are log priors.
    gains = np.asarray(hamiltonian.ends.gains)
    first, last = np.array([hamiltonian.chain.begin, hamiltonian.chain.end], float) + gains[:, :, None]
    mean, variance = _member_scores(hamiltonian, alphabet)
    columns = np.arange(1, length + 1)

    def chance_domains(start: int, stop: int) -> Doubles:
        """(scores, columns): those above each score that have these kinds of ends, by their number of columns."""
        begins, ends = (np.exp(terms - terms.max()) for terms in (first[:, start], last[:, stop]))
        scale = math.exp(first[:, start].max() + last[:, stop].max() - hamiltonian.excess)
        prior = (scale * np.correlate(ends, begins, "full")[length - 1 :]).clip(1e-200)
        # A piece's own score has the prior of its one place in the model. The sum goes over steps of one nat.
        middles, variances = _SCORES[:, None] + 0.5, variance * columns
        distances = middles - np.log(prior / columns[::-1]) - mean * columns
        members = prior * np.exp(-(distances**2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)
        above: Doubles = np.cumsum((members * np.exp(-middles))[::-1], axis=0)[::-1]
        return above

    least = 1e-4 / length * np.exp(-_SCORES)  # for a model that can hardly give such scores
    return LogOddsTail(
        # The sequence's length allows only one number of columns.
        unflanked=chance_domains(FLUSH, FLUSH).max(axis=1).tolist(),
        one_flank=((chance_domains(FLUSH, FLANKED) + chance_domains(FLANKED, FLUSH)).sum(axis=1) + least).tolist(),
        two_flanks=(chance_domains(FLANKED, FLANKED).sum(axis=1) + least / 1000).tolist(),
        columns=length,
    )


def _member_scores(hamiltonian: Hamiltonian, alphabet: Alphabet) -> tuple[float, float]:
    """The mean and the variance of the log-odds of a member, per column, from the fields and the pairs' blocks."""
    fields, pairs = np.asarray(hamiltonian.chain.fields), np.asarray(hamiltonian.couplings.pairs)
    blocks, background = np.asarray(hamiltonian.couplings.blocks), np.asarray(alphabet.background)
    letters = np.exp(fields[:, :-1].astype(np.float64).clip(-50, 50)) * background
    letters /= letters.sum(axis=1, keepdims=True)
    apart = letters[pairs[:, 0], :, None] * letters[pairs[:, 1], None]
    together = apart * np.exp(blocks[:, :-1, :-1].astype(np.float64).clip(-50, 50))
    together /= together.sum(axis=(1, 2), keepdims=True)
    mean = variance = 0.0
    for found, expected in (letters, background), (together, apart):
        log_odds, axes = np.log(found / expected), tuple(range(1, found.ndim))
        means = (found * log_odds).sum(axis=axes)
        mean, variance = mean + means.sum(), variance + (found * log_odds**2).sum() - (means**2).sum()
    return (1 - _LOST_TO_STEPS) * mean / hamiltonian.length, max(variance / hamiltonian.length, 0.01)
