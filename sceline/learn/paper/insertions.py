"""Fits the paper's insertion costs by maximum likelihood, for each column by itself.

An insertion of k residues has the probability exp(-λ_o - λ_e (k - 1)) / z, and none has 1 / z.
"""

import numpy as np

from ..._ndarrays import Doubles
from ..examples import Examples

L2_PENALTY = 1e-3  # times the squares, against the mean log-likelihood
_NEWTON_STEPS = 100
_TINY_WEIGHT = 1e-30  # against dividing by zero


def insertion_costs(examples: Examples, weights: Doubles) -> tuple[Doubles, Doubles]:
    """The opening cost λ_o and the extension cost λ_e of the insertion before each column, in nats."""
    observed_openings, observed_extensions = _mean_insertions(examples, weights)
    opening = np.ones(examples.length)
    extension = np.ones(examples.length)
    for _ in range(_NEWTON_STEPS):
        mean_extensions = 1 / np.expm1(extension)  # the residues after the first, in an insertion
        p_open = 1 / (1 + np.exp(opening) / (1 + mean_extensions))
        opening_gradient = observed_openings - p_open + 2 * L2_PENALTY * opening
        extension_gradient = observed_extensions - p_open * mean_extensions + 2 * L2_PENALTY * extension

        # The Hessian is [[h_oo, h_oe], [h_oe, h_ee]].
        variance = p_open * (1 - p_open)
        h_oo = variance + 2 * L2_PENALTY
        h_oe = variance * mean_extensions
        h_ee = h_oe * mean_extensions + p_open * mean_extensions * (1 + mean_extensions) + 2 * L2_PENALTY
        determinant = h_oo * h_ee - h_oe * h_oe
        opening_step = (h_ee * opening_gradient - h_oe * extension_gradient) / determinant
        extension_step = (h_oo * extension_gradient - h_oe * opening_gradient) / determinant

        # A step moves λ_o by at most 1, and λ_e by at most half. So λ_e stays positive, and the Hessian holds.
        shortening = np.maximum(1, np.maximum(abs(opening_step), 2 * abs(extension_step) / extension))
        opening = opening - opening_step / shortening
        extension = extension - extension_step / shortening
    return opening, extension


def _mean_insertions(examples: Examples, weights: Doubles) -> tuple[Doubles, Doubles]:
    """Per column, the mean number of insertions before it, and that of inserted residues after the first.

    The means are over the rows that have a match in the column and an earlier one.
    """
    pointers = examples.pointers
    last_matched = np.maximum.accumulate(np.pad(pointers, ((0, 0), (1, 0))), axis=1)[:, :-1]
    inserted = pointers - last_matched - 1
    cell_weights = np.where((pointers > 0) & (last_matched > 0), weights[:, None], 0)
    totals = cell_weights.sum(axis=0).clip(_TINY_WEIGHT)
    openings = np.where(inserted > 0, cell_weights, 0).sum(axis=0)
    extensions = (cell_weights * (inserted - 1).clip(0)).sum(axis=0)
    return openings / totals, extensions / totals
