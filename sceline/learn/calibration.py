"""Fits a family's calibration: a logistic regression of being right on the evidence."""

import numpy as np

from .._arrays import Doubles, Flags
from ..model.alphabet import Alphabet
from .validation import Trial

# The fits over held-out rows of many families, near and distant: for matched, then for unmatched residues.
_USUAL_PROTEIN = (0.92, -0.1, 0.0), (0.95, -0.25, 1.0)
_USUAL_NUCLEIC = (0.7, -0.5, 1.8), (0.85, -0.2, 0.7)
# How far a family's weights are expected to lie from those.
_SPREAD = np.array([0.1, 0.2, 0.3])
# The errors within a row go together, so this many residues count as one observation.
_RESIDUES_PER_OBSERVATION = 30
# Residues beyond these log-odds are so many that they would bend the line away from all the others.
_DOUBTFUL = 4.0


def fit_calibration(alphabet: Alphabet, trial: Trial | None) -> tuple[float, ...]:
    weights = np.array(_USUAL_NUCLEIC if alphabet.is_nucleic else _USUAL_PROTEIN)
    if trial is not None:
        evidence = trial.evidence
        features = np.column_stack([evidence.odds, np.ones(len(evidence.odds)), evidence.fit])
        for usual, kind in zip(weights, (evidence.matched, ~evidence.matched), strict=True):
            used = kind & (abs(evidence.odds) < _DOUBTFUL)
            usual[:] = _logistic_fit(features[used], trial.right[used], usual)
    return tuple(weights.ravel().round(3).tolist())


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
