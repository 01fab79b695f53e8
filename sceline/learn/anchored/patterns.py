"""Weak couplings between all columns, as a few patterns: the principal components of the rows.

They tell subfamilies apart, so that a sequence's letters in one place say where its gaps belong in another.
Couplings of low rank are also cheap to align with: 16 patterns cost as much as four base pairs.
"""

from functools import cache

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Floats
from ...model.alphabet import Alphabet
from ...model.hamiltonian import as_scores
from ...scores.constants import CouplingConstants
from ..examples import Examples
from ..hmmer import substitutions

_SPARE_DIRECTIONS = 16
_POWER_STEPS = 4


class Components(Frozen, eq=False):
    """The principal components of a seed's rows, before they are scaled into patterns."""

    directions: Floats  # (columns, letters, count): each letter's coordinate along each component
    variances: Doubles  # weighted sums of squares
    tuned: CouplingConstants

    def patterns(self, penalty: float, strength: float) -> Floats:
        """The patterns ξ (columns, letters, count).

        As under a ridge penalty, a component counts less the less it varies.
        """
        shrinkage = self.variances / (self.variances + penalty * self.tuned.pattern_penalty)
        return as_scores(self.directions * np.sqrt(strength * self.tuned.pattern_scale * shrinkage))


@cache
def _residue_features(alphabet: Alphabet) -> Doubles:
    """(residues, residues - 1): coordinates in which residues that replace each other lie close."""
    frequencies, residues = alphabet.background, alphabet.gap
    similarity = np.eye(residues) if alphabet.is_nucleic else np.log(substitutions(alphabet) / frequencies)
    centring, root = np.eye(residues) - frequencies, np.sqrt(frequencies)
    sizes, axes = np.linalg.eigh(root[:, None] * (centring @ (similarity + similarity.T) @ centring.T) * root)
    features: Doubles = (axes / root[:, None] * np.sqrt(sizes.clip(0) / sizes.clip(0).sum()))[:, 1:]
    return features


def principal_components(examples: Examples, count: int, tuned: CouplingConstants) -> Components:
    """The `count` directions in which the weighted rows vary most, in their residues and inner gaps."""
    residues, weights = examples.residues, examples.weights
    inside = examples.inside & ~examples.masked
    inner_gap = inside & (examples.pointers == 0)

    # The last feature is the inner gap. One more letter, without features, is for all that is unknown.
    table = np.zeros((examples.length, residues + 2, residues), np.float32)
    features = tuned.residue_feature * _residue_features(examples.alphabet)
    frequencies = examples.counts / examples.counts.sum(axis=1, keepdims=True).clip(1e-9)
    table[:, :residues, :-1] = features - (frequencies @ features)[:, None]
    gap_rate = weights @ inner_gap / (weights @ inside).clip(1e-9)
    table[:, : residues + 1, -1] = tuned.gap_feature * ((np.arange(residues + 1) == residues) - gap_rate[:, None])
    letters = examples.letters + ((examples.letters == residues) & ~inner_gap)
    rows = table[np.arange(examples.length), letters].reshape(len(letters), -1)
    rows *= np.sqrt(weights, dtype=np.float32)[:, None]

    axes, variances = _leading_axes(rows, count)
    directions = table[:, :-1] @ axes.reshape(examples.length, residues, -1)
    return Components(directions, variances, tuned)


def _leading_axes(rows: Floats, count: int) -> tuple[Floats, Doubles]:
    """By subspace iteration from a fixed random start, which is linear in the size of the matrix."""
    width = min(count + _SPARE_DIRECTIONS, *rows.shape)
    basis = np.random.default_rng(0).standard_normal((len(rows), width), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(rows @ (rows.T @ basis))[0]
    axes, sizes, _ = np.linalg.svd(rows.T @ basis, full_matrices=False)
    return axes[:, :count], sizes[:count].astype(np.float64) ** 2
