"""Calibrates PP, by a logistic regression of whether a held-out residue was placed right on its evidence."""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Doubles, Flags, joined
from ...scores.constants import CalibrationConstants
from .trials import Trial

# How far a family's weights are expected to lie from the defaults: that of the odds, the constant, and that of the fit.
_PRIOR_STANDARD_DEVIATIONS = np.array([0.1, 0.2, 0.3])
# The errors within a row go together, so this many residues count as one observation.
_RESIDUES_PER_OBSERVATION = 30
# Residues beyond these log-odds are left out. They are so many that they would bend the line away from all the others.
_MAX_LOG_ODDS = 4.0
_NEWTON_STEPS = 20
_MAX_NEWTON_STEP = 0.2  # in each weight
_MIN_ODDS_WEIGHT = 0.1  # so that PP always rises with the marginal
_STORED_DECIMALS = 3


def pooled_calibration(trials: Sequence[Trial], usual: CalibrationConstants) -> CalibrationConstants:
    """The weights that suit these trials together, drawn towards the default ones in `usual`."""
    evidence = joined([trial.evidence for trial in trials])
    is_right = np.concatenate([trial.right for trial in trials])
    features = np.column_stack([evidence.odds, np.ones(len(evidence.odds)), evidence.fit])
    is_uncertain = abs(evidence.odds) < _MAX_LOG_ODDS

    matched = is_uncertain & evidence.matched
    matched_prior = np.array([usual.matched_odds, usual.matched_constant, usual.matched_fit])
    matched_weights = _fit_logistic(features[matched], is_right[matched], matched_prior)
    unmatched = is_uncertain & ~evidence.matched
    unmatched_prior = np.array([usual.unmatched_odds, usual.unmatched_constant, usual.unmatched_fit])
    unmatched_weights = _fit_logistic(features[unmatched], is_right[unmatched], unmatched_prior)
    return CalibrationConstants(*np.append(matched_weights, unmatched_weights).round(_STORED_DECIMALS).tolist())


def _fit_logistic(features: Doubles, is_right: Flags, prior: Doubles) -> Doubles:
    """The weights of a logistic regression with a Gaussian prior around `prior`, by Newton steps of bounded size."""
    weights = prior.copy()
    precision = _RESIDUES_PER_OBSERVATION / _PRIOR_STANDARD_DEVIATIONS**2
    outcomes = is_right.astype(np.float64)
    for _ in range(_NEWTON_STEPS):
        predicted = 1 / (1 + np.exp(-(features * weights).sum(axis=1)))
        gradient = np.einsum("rk,r->k", features, predicted - outcomes) + precision * (weights - prior)
        hessian = np.einsum("rk,r,rm->km", features, predicted * (1 - predicted), features) + np.diag(precision)
        weights -= np.linalg.solve(hessian, gradient).clip(-_MAX_NEWTON_STEP, _MAX_NEWTON_STEP)
    weights[0] = max(weights[0], _MIN_ODDS_WEIGHT)
    return weights
