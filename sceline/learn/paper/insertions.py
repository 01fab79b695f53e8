"""The paper's insertion costs: P(0) = 1 / z and P(k) = exp(-λ_o - λ_e (k - 1)) / z, by maximum likelihood."""

import numpy as np

from ..._ndarrays import Doubles
from ..examples import Examples

PENALTY = 1e-3  # times the squares, against the mean log-likelihood
_NEWTON_STEPS = 100


def insertion_costs(examples: Examples, weights: Doubles) -> tuple[Doubles, Doubles]:
    """λ_o and λ_e of the insertion before each column."""
    pointers = examples.pointers
    before = np.maximum.accumulate(np.pad(pointers, ((0, 0), (1, 0))), axis=1)[:, :-1]
    counted = weights[:, None] * ((pointers > 0) & (before > 0))
    inserted, total = pointers - before - 1, counted.sum(axis=0).clip(1e-30)
    opened, extended = ((counted * times).sum(axis=0) / total for times in (inserted > 0, (inserted - 1).clip(0)))
    opening, extension = np.full((2, examples.length), 1.0)
    for _ in range(_NEWTON_STEPS):
        further = 1 / np.expm1(extension)  # the mean number of residues after the first
        share = 1 / (1 + np.exp(opening) / (1 + further))  # P(k > 0)
        gradient = opened - share + 2 * PENALTY * opening, extended - share * further + 2 * PENALTY * extension
        variance = share * (1 - share)
        a, b = variance + 2 * PENALTY, variance * further
        c = b * further + share * further * (1 + further) + 2 * PENALTY
        steps = np.array([c * gradient[0] - b * gradient[1], a * gradient[1] - b * gradient[0]]) / (a * c - b * b)
        # Short steps keep Newton's method in the region where λ_e is positive and the curvature holds.
        steps /= np.maximum(1, np.maximum(abs(steps[0]), 2 * abs(steps[1]) / extension))
        opening, extension = opening - steps[0], extension - steps[1]
    return opening, extension
