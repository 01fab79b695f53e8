"""Fits the calibration of PP: a logistic regression of being right on the evidence."""

from collections.abc import Sequence

import numpy as np

from ..._frozen import as_dict
from ..._ndarrays import Doubles, Flags
from ...scores.constants import CalibrationConstants
from .trials import Trial

# How far a family's weights are expected to lie from the usual ones.
_SPREAD = np.array([0.1, 0.2, 0.3])
# The errors within a row go together, so this many residues count as one observation.
_RESIDUES_PER_OBSERVATION = 30
# Residues beyond these log-odds are so many that they would bend the line away from all the others.
_DOUBTFUL = 4.0


def pooled_calibration(trials: Sequence[Trial], usual: CalibrationConstants) -> CalibrationConstants:
    """The weights that suit these trials together, drawn towards the usual ones."""
    odds, fit, matched = (
        np.concatenate([getattr(trial.evidence, name) for trial in trials]) for name in ("odds", "fit", "matched")
    )
    features = np.column_stack([odds, np.ones(len(odds)), fit])
    right, weights = (
        np.concatenate([trial.right for trial in trials]),
        np.reshape(list(as_dict(usual).values()), (2, -1)),
    )
    fitted = [
        _logistic_fit(features[used], right[used], prior)
        for prior, used in zip(weights, (abs(odds) < _DOUBTFUL) & [matched, ~matched], strict=True)
    ]
    return CalibrationConstants(*np.concatenate(fitted).round(3).tolist())


def _logistic_fit(features: Doubles, right: Flags, prior: Doubles) -> Doubles:
    """By Newton steps of bounded size."""
    weights, stiffness = prior.copy(), _RESIDUES_PER_OBSERVATION / _SPREAD**2
    for _ in range(20):
        predicted = 1 / (1 + np.exp(-(features * weights).sum(axis=1)))
        gradient = np.einsum("rk,r->k", features, predicted - right) + stiffness * (weights - prior)
        curvature = np.einsum("rk,r,rm->km", features, predicted * (1 - predicted), features) + np.diag(stiffness)
        weights -= np.linalg.solve(curvature, gradient).clip(-0.2, 0.2)
    weights[0] = max(weights[0], 0.1)
    return weights
