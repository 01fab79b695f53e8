"""Weak couplings between all columns, as a few patterns: the principal components of the rows.

They tell subfamilies apart, so that a sequence's letters in one place say where its gaps belong in another.
Couplings of low rank are also cheap to align with: 16 patterns cost as much as four base pairs.
"""

from functools import cache

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Flags, Floats
from ...model.alphabet import Alphabet
from ...model.hamiltonian import as_scores
from ...scores.constants import CouplingConstants
from ..examples import MIN_COLUMN_WEIGHT, Examples
from ..hmmer import substitutions

# Subspace iteration finds the wanted components sooner if it follows some more.
_EXTRA_COMPONENTS = 16
_POWER_ITERATIONS = 4


class Components(Frozen, eq=False):
    """The principal components of a seed's rows, before they are scaled into patterns."""

    directions: Floats  # (columns, letters, count): each letter's coordinate along each component
    variances: Doubles  # per component: the weighted sum of squares of the rows along it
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
    background = alphabet.background
    identity = np.eye(alphabet.gap)
    similarity = identity if alphabet.is_nucleic else np.log(substitutions(alphabet) / background)
    # Classical scaling: the eigenvectors of the similarities, centred and weighted by the background.
    centring = identity - background
    centred = centring @ (similarity + similarity.T) @ centring.T
    root = np.sqrt(background)
    eigenvalues, axes = np.linalg.eigh(root[:, None] * centred * root)
    eigenvalues = eigenvalues.clip(0)
    features: Doubles = axes / root[:, None] * np.sqrt(eigenvalues / eigenvalues.sum())
    return features[:, 1:]  # the smallest eigenvalue is 0


def principal_components(examples: Examples, count: int, tuned: CouplingConstants) -> Components:
    """The `count` directions in which the weighted rows vary most, in their residues and inner gaps."""
    inside = examples.inside & ~examples.masked
    is_inner_gap = inside & (examples.pointers == 0)
    features = _letter_features(examples, inside, is_inner_gap, tuned)

    gap = examples.residues
    unknown = gap + 1
    letters = np.where((examples.letters == gap) & ~is_inner_gap, unknown, examples.letters)
    rows = features[np.arange(examples.length), letters].reshape(len(letters), -1)
    rows *= np.sqrt(examples.weights, dtype=np.float32)[:, None]

    axes, variances = _leading_axes(rows, count)
    directions = features[:, :unknown] @ axes.reshape(examples.length, features.shape[2], -1)
    return Components(directions, variances, tuned)


def _letter_features(examples: Examples, inside: Flags, is_inner_gap: Flags, tuned: CouplingConstants) -> Floats:
    """(columns, letters, features): what stands for each letter in the analysis, less its mean in the column.

    The letters are the residues, the inner gap, and one without features for all that is unknown. The features are
    those of `_residue_features`, and last whether the letter is an inner gap.
    """
    gap = examples.residues
    residue_features = tuned.residue_feature * _residue_features(examples.alphabet)
    features = np.zeros((examples.length, gap + 2, residue_features.shape[1] + 1), np.float32)
    features[:, :gap, :-1] = residue_features - (examples.frequencies @ residue_features)[:, None]

    gap_feature = np.zeros(gap + 1)
    gap_feature[gap] = 1
    gap_frequencies = examples.weights @ is_inner_gap / (examples.weights @ inside).clip(MIN_COLUMN_WEIGHT)
    features[:, : gap + 1, -1] = tuned.gap_feature * (gap_feature - gap_frequencies[:, None])
    return features


def _leading_axes(rows: Floats, count: int) -> tuple[Floats, Doubles]:
    """The first `count` right singular vectors of a matrix, as columns, and the squares of their singular values.

    They are found by subspace iteration from a fixed random start, which is linear in the size of the matrix.
    """
    width = min(count + _EXTRA_COMPONENTS, *rows.shape)
    basis = np.random.default_rng(0).standard_normal((len(rows), width), np.float32)
    for _ in range(_POWER_ITERATIONS):
        basis = np.linalg.qr(rows @ (rows.T @ basis))[0]
    axes, singular_values, _ = np.linalg.svd(rows.T @ basis, full_matrices=False)
    return axes[:, :count], singular_values[:count].astype(np.float64) ** 2
