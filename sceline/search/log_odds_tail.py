"""How often chance gives a score of an anchored model, without aligning any random sequence.

The score is a log-odds ratio: any score S is e^S times rarer among random sequences than among members. So chance
gives K exp(-S) domains of score S or more, where K is the share of members whose score lies within a nat of S. K is
worked out here, taking the score of each piece of a member as Gaussian. Its largest value serves for every S.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Doubles
from ..model.alphabet import Alphabet
from ..model.hamiltonian import FLANKED, FLUSH, Hamiltonian

# The scores, in nats, that decide whether a hit is significant. The largest share among them is used for all.
_DECISIVE_SCORES = np.arange(2.0, 21.0, 2.0)
# Gaps and insertions take this share of what a member's residues score.
_LOST_TO_STEPS = 0.15
# Up to so many residues per column, a whole sequence can be one domain without flanks.
_LONGEST_UNFLANKED = 1.3


@dataclass(frozen=True)
class LogOddsTail:
    """The three shares are for domains with no flank, with one, and with two; the last is per residue."""

    unflanked: float
    one_flank: float
    two_flanks: float
    columns: int

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Minus the log of the number of chance domains this good in one strand of so many residues."""
        unflanked = self.unflanked if length <= _LONGEST_UNFLANKED * self.columns else 0
        return nats - math.log(unflanked + self.one_flank + self.two_flanks * length)


def log_odds_tail(hamiltonian: Hamiltonian, gains: Doubles, alphabet: Alphabet) -> LogOddsTail:
    """For scores without the cost of the sequence's length and without the excess. `gains` are as in `Ends`."""
    chain, length = hamiltonian.chain, hamiltonian.length
    # With what the columns gain on random sequence put back, the end terms are the logs of the priors of pieces.
    first, last = np.array([chain.begin, chain.end]) + gains[:, :, None]
    mean, variance = _member_scores(hamiltonian, alphabet)
    columns = np.arange(1, length + 1)

    def shares(start: int, stop: int) -> Doubles:
        """(scores, columns): by the number of columns of a piece with these kinds of ends."""
        begins, ends = (np.exp(terms - terms.max()) for terms in (first[:, start], last[:, stop]))
        scale = math.exp(first[:, start].max() + last[:, stop].max() - hamiltonian.excess)
        prior = (scale * np.correlate(ends, begins, "full")[length - 1 :]).clip(1e-300)
        # A piece's own score has the prior of its one place in the model.
        distances = _DECISIVE_SCORES[:, None] - np.log(prior / columns[::-1]) - mean * columns
        variances = variance * columns
        found: Doubles = prior * np.exp(-(distances**2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)
        return found

    least = 1e-3 * math.exp(-_DECISIVE_SCORES[0]) / length  # of a model that can hardly give such scores
    return LogOddsTail(
        unflanked=float(shares(FLUSH, FLUSH).max()),
        one_flank=float((shares(FLUSH, FLANKED) + shares(FLANKED, FLUSH)).sum(axis=1).max()) + least,
        two_flanks=float(shares(FLANKED, FLANKED).sum(axis=1).max()) + least / 1000,
        columns=length,
    )


def _member_scores(hamiltonian: Hamiltonian, alphabet: Alphabet) -> tuple[float, float]:
    """The mean and the variance of the log-odds of a member, per column, from the fields and the pairs' blocks."""
    couplings = hamiltonian.couplings
    letters = np.exp(hamiltonian.chain.fields[:, :-1].astype(np.float64).clip(-50, 50)) * alphabet.background
    letters /= letters.sum(axis=1, keepdims=True)
    apart = letters[couplings.pairs[:, 0], :, None] * letters[couplings.pairs[:, 1], None]
    together = apart * np.exp(couplings.blocks[:, :-1, :-1].astype(np.float64).clip(-50, 50))
    together /= together.sum(axis=(1, 2), keepdims=True)
    mean = variance = 0.0
    for found, expected in (letters, alphabet.background), (together, apart):
        log_odds, axes = np.log(found / expected), tuple(range(1, found.ndim))
        means = (found * log_odds).sum(axis=axes)
        mean, variance = mean + means.sum(), variance + (found * log_odds**2).sum() - (means**2).sum()
    return (1 - _LOST_TO_STEPS) * mean / hamiltonian.length, max(variance / hamiltonian.length, 0.01)
