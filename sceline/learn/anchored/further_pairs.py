"""Couplings of single pairs of columns, such as contacts, by symmetric pseudolikelihood on centred features.

A gap is missing data, and each block has zero mean under the columns' frequencies. So a fragment pays
nothing for the partners that it lacks.
"""

from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Floats, Ints
from ...model.hamiltonian import as_scores
from ..optimise import minimise
from ..weights import one_hot
from ._pseudolikelihood import fill_losses_and_gradients

# More pairs are fitted than are wanted, so that the fit can rank them.
_CANDIDATES_PER_PAIR = 4
_MAX_CANDIDATE_PARAMETERS = 2_000_000
_PSEUDOCOUNTS_PER_COLUMN = 1.0
# For `minimise`.
_MAX_ITERATIONS = 25
_TOLERANCE = 5e-3
# For the covariances.
_COLUMNS_AT_ONCE = 50
_MAX_COVARIANCE_ROWS = 2500
_TINY_NORM = 1e-30  # against dividing by zero


class Columns(Frozen, eq=False):
    """The letters that some weighted rows have in the match columns."""

    letters: Bytes  # (rows, columns); the code `residues` stands for a gap or an ambiguous letter
    weights: Doubles  # per row
    residues: int  # the size of the alphabet

    @cached_property
    def frequencies(self) -> Doubles:
        """(columns, residues): the weighted frequencies, with one pseudocount per column."""
        counts = np.array([np.bincount(column, self.weights, self.residues + 1) for column in self.letters.T])
        counts = counts[:, : self.residues] + _PSEUDOCOUNTS_PER_COLUMN / self.residues
        frequencies: Doubles = counts / counts.sum(axis=1, keepdims=True)
        return frequencies


class Pseudolikelihood:
    """The loss of the pairs' couplings: minus their log pseudolikelihood, plus penalty / 2 times their squares."""

    def __init__(self, columns: Columns, pairs: Ints, penalty: float) -> None:
        self._penalty = penalty
        self._letters = np.ascontiguousarray(columns.letters.T)
        self._weights = as_scores(columns.weights)
        self._frequencies = as_scores(columns.frequencies)
        self._shape = len(pairs), columns.residues, columns.residues
        # A link is a pair as seen from one of its two columns. They are sorted by that column.
        column = pairs.T.ravel()
        partner = pairs.T[::-1].ravel()
        side, block = np.divmod(np.arange(len(column)), len(pairs))
        order = np.argsort(column, kind="stable")
        self._links = np.ascontiguousarray(np.column_stack([partner, block, side])[order], np.int32)
        self._link_start = np.searchsorted(column[order], np.arange(len(self._letters) + 1)).astype(np.int32)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient at a point, which is all the blocks as one vector."""
        gradients = np.empty((2, *self._shape), np.float32)
        losses = np.empty(len(self._letters))
        fill_losses_and_gradients(
            letters=self._letters,
            weights=self._weights,
            fields=np.log(self._frequencies),
            frequencies=self._frequencies,
            link_start=self._link_start,
            links=self._links,
            blocks=point.reshape(self._shape),
            gradients=gradients,
            losses=losses,
        )
        squares = np.square(point).sum(dtype=np.float64)
        gradient = (gradients[0] + gradients[1]).ravel() + np.float32(self._penalty) * point
        return float(losses.sum() + self._penalty / 2 * squares), gradient


def fit_blocks(columns: Columns, pairs: Ints, penalty: float) -> Floats:
    """The couplings (pairs, residues, residues) in nats, each with a mean of zero over the columns' frequencies."""
    first = columns.frequencies[pairs[:, 0]]
    second = columns.frequencies[pairs[:, 1]]
    # The loss's curvature in each parameter, if the columns were independent. Each pair is in two conditionals.
    curvature = 2 * columns.weights.sum() * (first * (1 - first))[:, :, None] * (second * (1 - second))[:, None]
    scale = as_scores(1 / (curvature + penalty)).ravel()
    loss = Pseudolikelihood(columns, pairs, penalty)
    blocks = minimise(loss, np.zeros_like(scale), scale, _MAX_ITERATIONS, _TOLERANCE).reshape(curvature.shape)
    blocks -= np.einsum("pab,pb->pa", blocks, second)[:, :, None]
    blocks -= np.einsum("pab,pa->pb", blocks, first)[:, None]
    return blocks


def choose_pairs(columns: Columns, count: int, taken: Ints, penalty: float) -> Ints:
    """The `count` most strongly coupled pairs that are not `taken`. Covariances give candidates; a fit ranks them."""
    length = columns.letters.shape[1]
    is_free = np.triu(np.ones((length, length), bool), 1)
    is_free[taken[:, 0], taken[:, 1]] = False
    pairs = np.argwhere(is_free).astype(np.int32)
    if count >= len(pairs):
        return pairs
    affordable = _MAX_CANDIDATE_PARAMETERS // columns.residues**2
    candidate_count = max(count, min(_CANDIDATES_PER_PAIR * count, affordable))
    if candidate_count < len(pairs):
        scores = _average_product_corrected(pairs, covariance_norms(columns)[is_free], length)
        pairs = _highest_scoring(pairs, scores, candidate_count)
    coupling_norms = np.linalg.norm(fit_blocks(columns, pairs, penalty), axis=(1, 2))
    return _highest_scoring(pairs, coupling_norms, count)


def covariance_norms(columns: Columns) -> Doubles:
    """(columns, columns): the norm of the covariance of each i < j, a cheap guess at which pairs are coupled."""
    step = len(columns.letters) // _MAX_COVARIANCE_ROWS + 1
    letters = columns.letters[::step]
    rows, length = letters.shape
    has_residue = (letters < columns.residues)[:, :, None]
    features = one_hot(letters, columns.residues).reshape(rows, length, -1)
    features -= np.where(has_residue, as_scores(columns.frequencies), 0)
    features *= as_scores(np.sqrt(columns.weights[::step]))[:, None, None]
    norms = np.zeros((length, length))
    for first in range(0, length, _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        covariances = np.tensordot(features[:, some], features[:, first:], axes=(0, 0))
        norms[some, first:] = np.sqrt(np.einsum("iajb,iajb->ij", covariances, covariances))
    return np.triu(norms, 1)


def _average_product_corrected(pairs: Ints, norms: Doubles, length: int) -> Doubles:
    """Each pair's norm, less what its two columns' mean norms explain: the average product correction, APC."""
    totals = np.bincount(pairs.ravel(), np.repeat(norms, 2), length)
    means = totals / np.bincount(pairs.ravel(), minlength=length).clip(1)
    corrected: Doubles = norms - means[pairs[:, 0]] * means[pairs[:, 1]] / max(norms.mean(), _TINY_NORM)
    return corrected


def _highest_scoring(pairs: Ints, scores: Floats | Doubles, count: int) -> Ints:
    """The `count` pairs with the highest scores, in their given order."""
    return pairs[np.sort(np.argsort(-scores, kind="stable")[:count])]
