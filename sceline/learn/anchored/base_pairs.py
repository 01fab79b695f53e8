"""Scores for base-paired columns: a joint distribution per pair, drawn towards complementarity."""

import numpy as np

from ..._ndarrays import Doubles, Ints
from ...scores.constants import BasePairConstants
from ..examples import Examples
from .structure import BASES, pairing_odds

_GAP = BASES  # its code
_LETTERS = BASES + 1
# For the frequencies of a single column in the prior: a pseudocount per base, and the share that is uniform.
_BASE_PSEUDOCOUNT = 0.5
_UNIFORM_SHARE = 0.1


def base_pair_scores(examples: Examples, pairs: Ints, tuned: BasePairConstants) -> tuple[Doubles, Doubles]:
    """The scores of these pairs of columns, in nats.

    They are the fields (pairs, 2, 4) of the bases in both columns, and the couplings (pairs, 5, 5) with the gap last.
    """
    joint = _joint_distributions(_pair_counts(examples, pairs), tuned)
    first = joint.sum(axis=2, keepdims=True)
    second = joint.sum(axis=1, keepdims=True)
    fields = np.log(BASES * np.stack([first[:, :, 0], second[:, 0]], axis=1))  # against a uniform background

    log_odds = np.log(joint / (first * second))
    mean_log_odds = (log_odds * first * second).sum(axis=(1, 2), keepdims=True)  # of independent columns
    blocks = np.full((len(pairs), _LETTERS, _LETTERS), -float(tuned.one_gap))
    blocks[:, :BASES, :BASES] = log_odds - tuned.centring * mean_log_odds
    blocks[:, _GAP, _GAP] = tuned.both_gaps
    return tuned.field_scale * fields, tuned.coupling_scale * blocks


def _pair_counts(examples: Examples, pairs: Ints) -> Doubles:
    """(pairs, 4, 4): the weighted number of rows with each two bases in each pair of columns."""
    letters = examples.letters
    counts = [np.bincount(_LETTERS * letters[:, i] + letters[:, j], examples.weights, _LETTERS**2) for i, j in pairs]
    return np.array(counts, np.float64).reshape(-1, _LETTERS, _LETTERS)[:, :BASES, :BASES]


def _joint_distributions(counts: Doubles, tuned: BasePairConstants) -> Doubles:
    """(pairs, 4, 4): the counts as probabilities, mixed with a prior that favours complementary bases."""
    rows = counts.sum(axis=(1, 2), keepdims=True)
    first = _smoothed_frequencies(counts.sum(axis=2, keepdims=True), rows)
    second = _smoothed_frequencies(counts.sum(axis=1, keepdims=True), rows)
    prior = (first * second) ** tuned.conservation * pairing_odds(tuned)
    prior /= prior.sum(axis=(1, 2), keepdims=True)

    with_pseudocounts = counts + tuned.prior_rows * prior
    total = rows + tuned.prior_rows
    joint: Doubles = (1 - tuned.smoothing) * with_pseudocounts / total + tuned.smoothing * prior
    return joint


def _smoothed_frequencies(counts: Doubles, rows: Doubles) -> Doubles:
    """The frequencies of the bases in one column of each pair, from their counts in so many rows."""
    total = rows + BASES * _BASE_PSEUDOCOUNT
    return (1 - _UNIFORM_SHARE) * (counts + _BASE_PSEUDOCOUNT) / total + _UNIFORM_SHARE / BASES
