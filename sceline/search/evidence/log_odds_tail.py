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

# The scores, in nats, at which the sum is tabulated. Each is its own index. Beyond them its log falls by one per nat.
_SCORES = np.arange(0.0, 61.0)
_BIN_MIDDLES = _SCORES + 1 / 2
# Gaps and insertions take this share of what a member's residues score.
_INDEL_SHARE = 0.15
# Up to so many residues per column, a whole sequence can be one domain without flanks.
_MAX_UNFLANKED_RESIDUES_PER_COLUMN = 1.3

# Limits that keep the logs and the exponentials finite.
_MIN_PRIOR = 1e-200
_MAX_TERM_NATS = 50
_MIN_VARIANCE_PER_COLUMN = 0.01  # nats²
# For a model that can hardly give such scores, this times exp(-score) / L is added to the count with one flank.
_FLOOR_COUNT = 1e-4
_FLOOR_RESIDUES = 1000  # the count with two flanks gets as much per so many residues


class LogOddsTail(Frozen, eq=False):
    """The expected number of chance domains above each of the tabulated scores, by the number of their flanks.

    A domain has a flank on each side on which its sequence goes on.
    """

    unflanked: list[float]  # per sequence
    one_flank: list[float]  # per sequence
    two_flanks: list[float]  # per residue
    columns: int  # of the model

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Minus the log of the number of chance domains this good in one strand of so many residues."""
        # log(count) + score is interpolated between the tabulated scores, and is constant beyond them.
        clipped = min(max(nats, 0), len(_SCORES) - 1)
        below = min(int(clipped), len(_SCORES) - 2)
        above = below + 1
        at_below = math.log(self._count(below, length)) + below
        at_above = math.log(self._count(above, length)) + above
        return nats - (at_below + (at_above - at_below) * (clipped - below))

    def _count(self, score: int, length: int) -> float:
        """The number of chance domains above a tabulated score in one strand of so many residues."""
        unflanked = self.unflanked[score] if length <= _MAX_UNFLANKED_RESIDUES_PER_COLUMN * self.columns else 0
        return unflanked + self.one_flank[score] + self.two_flanks[score] * length


def log_odds_tail(hamiltonian: Hamiltonian, alphabet: Alphabet) -> LogOddsTail:
    """Tabulate the chance domains of an anchored model.

    The scores are those of `Scorer.log_odds`: without the cost of the sequence's length, and without the excess.
    """
    length = hamiltonian.length
    assert hamiltonian.ends
    # The end terms, with what the columns gain on random sequence put back, are log priors.
    gains = np.asarray(hamiltonian.ends.gains)
    end_terms = np.array([hamiltonian.chain.begin, hamiltonian.chain.end], float)
    log_begin_priors, log_end_priors = end_terms + gains[:, :, None]
    mean, variance = _member_score_per_column(hamiltonian, alphabet)
    piece_columns = np.arange(1, length + 1)
    places = piece_columns[::-1]  # in the model, for a piece of so many columns

    def chance_domains(begin_kind: int, end_kind: int) -> Doubles:
        """(scores, columns): those above each score that have these kinds of ends, by their number of columns."""
        log_begins = log_begin_priors[:, begin_kind]
        log_ends = log_end_priors[:, end_kind]
        begins = np.exp(log_begins - log_begins.max())
        ends = np.exp(log_ends - log_ends.max())
        scale = math.exp(log_begins.max() + log_ends.max() - hamiltonian.excess)
        # The prior of all the pieces of each length: the sum over their places of the priors of their two ends.
        prior = (scale * np.correlate(ends, begins, "full")[length - 1 :]).clip(_MIN_PRIOR)
        # A piece's own score has the prior of its one place in the model. The sum goes over bins of one nat.
        scores = _BIN_MIDDLES[:, None]
        variances = variance * piece_columns
        deviations = scores - np.log(prior / places) - mean * piece_columns
        members = prior * np.exp(-(deviations**2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)
        above: Doubles = np.cumsum((members * np.exp(-scores))[::-1], axis=0)[::-1]
        return above

    floor = _FLOOR_COUNT / length * np.exp(-_SCORES)
    unflanked = chance_domains(FLUSH, FLUSH).max(axis=1)  # the sequence's length allows only one number of columns
    one_flank = (chance_domains(FLUSH, FLANKED) + chance_domains(FLANKED, FLUSH)).sum(axis=1) + floor
    two_flanks = chance_domains(FLANKED, FLANKED).sum(axis=1) + floor / _FLOOR_RESIDUES
    return LogOddsTail(unflanked.tolist(), one_flank.tolist(), two_flanks.tolist(), columns=length)


def _member_score_per_column(hamiltonian: Hamiltonian, alphabet: Alphabet) -> tuple[float, float]:
    """The mean and the variance of the log-odds of a member, per column, from the fields and the pairs' blocks."""
    background = np.asarray(alphabet.background)
    pairs = np.asarray(hamiltonian.couplings.pairs)
    # Both without the gap, which is the last letter.
    fields = np.asarray(hamiltonian.chain.fields)[:, :-1].astype(np.float64)
    blocks = np.asarray(hamiltonian.couplings.blocks)[:, :-1, :-1].astype(np.float64)

    frequencies = np.exp(fields.clip(-_MAX_TERM_NATS, _MAX_TERM_NATS)) * background
    frequencies /= frequencies.sum(axis=1, keepdims=True)
    independent = frequencies[pairs[:, 0], :, None] * frequencies[pairs[:, 1], None]
    joint = independent * np.exp(blocks.clip(-_MAX_TERM_NATS, _MAX_TERM_NATS))
    joint /= joint.sum(axis=(1, 2), keepdims=True)

    mean = variance = 0.0
    # The columns score against the background, and the pairs against independent columns.
    for in_members, in_null in [(frequencies, background), (joint, independent)]:
        log_odds = np.log(in_members / in_null)
        letter_axes = tuple(range(1, in_members.ndim))
        means = (in_members * log_odds).sum(axis=letter_axes)
        mean = mean + means.sum()
        variance = variance + (in_members * log_odds**2).sum() - (means**2).sum()
    length = hamiltonian.length
    return (1 - _INDEL_SHARE) * mean / length, max(variance / length, _MIN_VARIANCE_PER_COLUMN)
