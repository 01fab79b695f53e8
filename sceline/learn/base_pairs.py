"""Scores for base-paired columns: a joint distribution per pair, drawn towards complementarity."""

import numpy as np

from .._arrays import Doubles, Ints
from .examples import Examples
from .structure import pairing_odds

_PRIOR_ROWS = 20.0
_SMOOTHING = 0.1
# The prior follows the columns' own bases only weakly: a distant relative keeps the pairing, not the bases.
_PRIOR_CONSERVATION = 0.25
# For the same reason the fields of paired columns are flattened.
_FIELD_SCALE = 0.5
# Log-odds couplings are negative on average, which would favour deleting a helix that is not yet in register.
_CENTRING = 0.5
# Partners tend to be lost together.
_BOTH_GAPS, _ONE_GAP = 1.0, -1.0
_COUPLING_SCALE = 0.87


def base_pair_scores(examples: Examples, pairs: Ints) -> tuple[Doubles, Doubles]:
    """The fields (pairs, 2, 4) of both columns of each pair, and the blocks (pairs, 5, 5)."""
    letters = examples.letters
    counts = np.array([np.bincount(5 * letters[:, i] + letters[:, j], examples.weights, 25) for i, j in pairs])
    counts = counts.reshape(-1, 5, 5)[:, :4, :4]
    rows = counts.sum(axis=(1, 2), keepdims=True)
    first, second = (0.9 * (counts.sum(axis, keepdims=True) + 0.5) / (rows + 2) + 0.1 / 4 for axis in (2, 1))
    prior = (first * second) ** _PRIOR_CONSERVATION * pairing_odds()
    prior /= prior.sum(axis=(1, 2), keepdims=True)
    joint = (1 - _SMOOTHING) * (counts + _PRIOR_ROWS * prior) / (rows + _PRIOR_ROWS) + _SMOOTHING * prior

    first, second = joint.sum(axis=2, keepdims=True), joint.sum(axis=1, keepdims=True)
    couplings = np.log(joint / (first * second))
    blocks = np.full((len(pairs), 5, 5), _ONE_GAP)
    blocks[:, :4, :4] = couplings - _CENTRING * (couplings * first * second).sum(axis=(1, 2), keepdims=True)
    blocks[:, 4, 4] = _BOTH_GAPS
    return _FIELD_SCALE * np.log(4 * np.stack([first[:, :, 0], second[:, 0]], axis=1)), _COUPLING_SCALE * blocks
