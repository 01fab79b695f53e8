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
from ._pseudolikelihood import conditionals

_CANDIDATES_PER_PAIR = 4
_MOST_PARAMETERS = 2_000_000
_PSEUDOCOUNTS = 1.0
_ITERATIONS = 25
_TOLERANCE = 5e-3
_COLUMNS_PER_BLOCK = 50
_MOST_GUESSING_ROWS = 2500


class Columns(Frozen, eq=False):
    """The match columns of weighted rows."""

    letters: Bytes  # (rows, columns); the value `residues` stands for anything that is not one
    weights: Doubles
    residues: int

    @cached_property
    def frequencies(self) -> Doubles:
        """(columns, residues): weighted, with one pseudocount per column."""
        counts = np.array([np.bincount(column, self.weights, self.residues + 1) for column in self.letters.T])
        counts = counts[:, : self.residues] + _PSEUDOCOUNTS / self.residues
        frequencies: Doubles = counts / counts.sum(axis=1, keepdims=True)
        return frequencies


class Pseudolikelihood:
    """Minus the log pseudolikelihood of the blocks of the given pairs, plus penalty / 2 times their squares."""

    def __init__(self, columns: Columns, pairs: Ints, penalty: float, portable: bool = False) -> None:
        self._penalty, self._portable = penalty, portable
        self._letters = np.ascontiguousarray(columns.letters.T)
        self._weights, self._means = as_scores(columns.weights), as_scores(columns.frequencies)
        self._shape = len(pairs), columns.residues, columns.residues
        own, partner = pairs.T.ravel(), pairs.T[::-1].ravel()
        side, block = np.divmod(np.arange(len(own)), len(pairs))
        order = np.argsort(own, kind="stable")
        self._links = np.ascontiguousarray(np.column_stack([partner, block, side])[order], np.int32)
        self._link_start = np.searchsorted(own[order], np.arange(len(self._letters) + 1)).astype(np.int32)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        gradients, losses = np.empty((2, *self._shape), np.float32), np.empty(len(self._letters))
        conditionals(
            self._letters, self._weights, np.log(self._means), self._means, self._link_start, self._links,
            point.reshape(self._shape), gradients, losses, 0, len(losses), self._portable,
        )  # fmt: skip
        squares = np.square(point).sum(dtype=np.float64)
        gradient = (gradients[0] + gradients[1]).ravel() + np.float32(self._penalty) * point
        return float(losses.sum() + self._penalty / 2 * squares), gradient


def fit_blocks(columns: Columns, pairs: Ints, penalty: float) -> Floats:
    """The couplings (pairs, residues, residues) in nats, each with a mean of zero over the columns' frequencies."""
    first, second = columns.frequencies[pairs[:, 0]], columns.frequencies[pairs[:, 1]]
    curvature = 2 * columns.weights.sum() * (first * (1 - first))[:, :, None] * (second * (1 - second))[:, None]
    scale = as_scores(1 / (curvature + penalty)).ravel()
    loss = Pseudolikelihood(columns, pairs, penalty)
    blocks = minimise(loss, np.zeros_like(scale), scale, _ITERATIONS, _TOLERANCE).reshape(curvature.shape)
    blocks -= np.einsum("pab,pb->pa", blocks, second)[:, :, None]
    blocks -= np.einsum("pab,pa->pb", blocks, first)[:, None]
    return blocks


def covariance_norms(columns: Columns) -> Doubles:
    """(columns, columns): the size of the covariance of each i < j, a cheap guess at which pairs are coupled."""
    step = len(columns.letters) // _MOST_GUESSING_ROWS + 1
    letters, length = columns.letters[::step], columns.letters.shape[1]
    present = (letters < columns.residues)[:, :, None]
    features = one_hot(letters, columns.residues).reshape(len(letters), length, -1)
    features -= present * as_scores(columns.frequencies)
    features *= as_scores(np.sqrt(columns.weights[::step]))[:, None, None]
    norms = np.zeros((length, length))
    for first in range(0, length, _COLUMNS_PER_BLOCK):
        some = slice(first, first + _COLUMNS_PER_BLOCK)
        covariances = np.tensordot(features[:, some], features[:, first:], (0, 0))
        norms[some, first:] = np.sqrt(np.einsum("iajb,iajb->ij", covariances, covariances))
    return np.triu(norms, 1)


def _strongest(pairs: Ints, norms: Doubles, length: int, count: int) -> Ints:
    """The pairs with the highest norms after the average product correction, in their given order."""
    if count >= len(pairs):
        return pairs
    totals = np.bincount(pairs.ravel(), np.repeat(norms, 2), length)
    means = totals / np.bincount(pairs.ravel(), minlength=length).clip(1)
    corrected = norms - means[pairs[:, 0]] * means[pairs[:, 1]] / max(norms.mean(), 1e-30)
    return pairs[np.sort(np.argsort(-corrected, kind="stable")[:count])]


def choose_pairs(columns: Columns, count: int, taken: Ints, penalty: float) -> Ints:
    """The most strongly coupled pairs that are not taken: covariances name candidates, and a fit ranks them."""
    length = columns.letters.shape[1]
    free = np.triu(np.ones((length, length), bool), 1)
    free[taken[:, 0], taken[:, 1]] = False
    pairs = np.argwhere(free).astype(np.int32)
    if count >= len(pairs):
        return pairs
    candidates = max(count, min(_CANDIDATES_PER_PAIR * count, _MOST_PARAMETERS // columns.residues**2))
    pairs = _strongest(pairs, covariance_norms(columns)[free], length, candidates)
    norms = np.linalg.norm(fit_blocks(columns, pairs, penalty), axis=(1, 2))
    return pairs[np.sort(np.argsort(-norms, kind="stable")[:count])]
