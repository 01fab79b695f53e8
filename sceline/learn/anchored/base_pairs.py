"""Scores for base-paired columns: a joint distribution per pair, drawn towards complementarity."""

import numpy as np

from ..._ndarrays import Doubles, Ints
from ...scores.constants import BasePairConstants
from ..examples import Examples
from .structure import pairing_odds


def base_pair_scores(examples: Examples, pairs: Ints, tuned: BasePairConstants) -> tuple[Doubles, Doubles]:
    """The fields (pairs, 2, 4) of both columns of each pair, and the blocks (pairs, 5, 5)."""
    letters = examples.letters
    counts = np.array([np.bincount(5 * letters[:, i] + letters[:, j], examples.weights, 25) for i, j in pairs])
    counts = counts.reshape(-1, 5, 5)[:, :4, :4]
    rows = counts.sum(axis=(1, 2), keepdims=True)
    first, second = (0.9 * (counts.sum(axis, keepdims=True) + 0.5) / (rows + 2) + 0.1 / 4 for axis in (2, 1))
    prior = (first * second) ** tuned.conservation * pairing_odds(tuned)
    prior /= prior.sum(axis=(1, 2), keepdims=True)
    joint = (1 - tuned.smoothing) * (counts + tuned.prior_rows * prior) / (
        rows + tuned.prior_rows
    ) + tuned.smoothing * prior

    first, second = joint.sum(axis=2, keepdims=True), joint.sum(axis=1, keepdims=True)
    couplings = np.log(joint / (first * second))
    blocks = np.full((len(pairs), 5, 5), -float(tuned.one_gap))
    blocks[:, :4, :4] = couplings - tuned.centring * (couplings * first * second).sum(axis=(1, 2), keepdims=True)
    blocks[:, 4, 4] = tuned.both_gaps
    return tuned.field_scale * np.log(
        4 * np.stack([first[:, :, 0], second[:, 0]], axis=1)
    ), tuned.coupling_scale * blocks
