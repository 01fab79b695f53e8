"""Learns a full Potts model, with the gap as a letter, by pseudolikelihood or by Boltzmann learning."""

from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Floats
from ...align.runner import Runner
from ...model.hamiltonian import as_scores
from ...model.potts import Potts, all_pairs
from ..optimise import minimise
from ._dense import gibbs_sweeps, pulls, sums_by_letter

LEARNERS = ("pseudolikelihood", "boltzmann")
# Columns times letters. Learning holds some twenty square matrices of this size.
MOST_FEATURES = 6400

# The L2 penalties are penalty / 2 times the squares, against the log-likelihood summed over the weighted rows.
_COUPLING_PENALTY_PER_COLUMN = 0.2
_FIELD_PENALTY = 0.1
_ITERATIONS, _TOLERANCE = 100, 1e-4
_ROWS_AT_ONCE = 1000

_CHAINS, _SWEEPS, _STEPS = 512, 2, 400
_CHAINS_PER_TASK = 128
_TEST_CHAINS, _TEST_SWEEPS = 4096, 100


class WeightedRows(Frozen, eq=False):
    """Aligned rows to fit a Potts model to. There are q letters, and the gap is the last."""

    letters: Bytes  # (rows, L)
    weights: Doubles
    q: int

    @cached_property
    def frequencies(self) -> Doubles:
        """(L, q), with one pseudocount per column."""
        counts = np.array([np.bincount(column, self.weights, self.q) for column in self.letters.T])
        found: Doubles = (counts + 1 / self.q) / (self.weights.sum() + 1)
        return found

    def statistics(self) -> tuple[Floats, Floats]:
        """The frequencies (L q), and the connected correlations (L q, L q) of different columns."""
        length, shares = self.letters.shape[1], as_scores(self.weights / self.weights.sum())
        joint = np.zeros((length, self.q, length * self.q), np.float32)
        for first in range(0, len(shares), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            values = (np.eye(self.q, dtype=np.float32)[self.letters[some]]).reshape(-1, length * self.q)
            joint += sums_by_letter(values * shares[some, None], self.letters[some], self.q)
        square = joint.reshape(length * self.q, -1)
        single = square.diagonal().copy()
        square -= np.outer(single, single)
        return single, _without_self_couplings(square, self.q)


def _without_self_couplings(square: Floats, q: int) -> Floats:
    columns = np.arange(len(square) // q)
    square.reshape(len(columns), q, len(columns), q)[columns, :, columns] = 0
    return square


def _as_potts(fields: Floats, square: Floats, q: int) -> Potts:
    length = len(fields) // q
    pairs = all_pairs(length)
    blocks = square.reshape(length, q, length, q)[pairs[:, 0], :, pairs[:, 1]]
    return Potts(fields.reshape(length, q), pairs, as_scores(blocks)).in_zero_sum_gauge()


def _times(square: Floats, vector: Floats) -> Floats:
    # Not BLAS, whose rounding depends on its number of threads.
    product: Floats = np.einsum("ij,j->i", square, vector)
    return product


class PottsPseudolikelihood:
    """Of a point that holds the fields, then the whole symmetric matrix.

    The couplings act on a letter's departure from its frequency, which makes the loss far better conditioned.
    """

    def __init__(self, rows: WeightedRows, penalty: float) -> None:
        self._rows, self._means = rows, as_scores(rows.frequencies).ravel()
        self.penalty = penalty * _COUPLING_PENALTY_PER_COLUMN * rows.letters.shape[1]

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        width = len(self._means)
        square = point[width:].reshape(width, width)
        return point[:width] + np.log(self._means) - _times(square, self._means), square

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        (fields, square), q, width = self.parameters(point), self._rows.q, len(self._means)
        loss, by_field, by_coupling = 0.0, np.zeros(width, np.float32), np.zeros_like(square)
        for first in range(0, len(self._rows.letters), _ROWS_AT_ONCE):
            letters = self._rows.letters[first : first + _ROWS_AT_ONCE]
            weights = as_scores(self._rows.weights[first : first + _ROWS_AT_ONCE])[:, None]
            logits = (pulls(square.reshape(-1, q, width), letters) + fields).reshape(*letters.shape, q)
            logits -= logits.max(axis=2, keepdims=True)
            errors = np.exp(logits)
            totals, seen = errors.sum(axis=2), (*np.indices(letters.shape, sparse=True), letters)
            loss += float((weights * (np.log(totals) - logits[seen])).sum(dtype=np.float64))
            errors *= (weights / totals)[:, :, None]
            errors[seen] -= weights
            by_field += errors.sum(axis=0).ravel()
            by_coupling += sums_by_letter(errors.reshape(-1, width), letters, q).reshape(width, width)
        by_coupling -= np.outer(self._means, by_field)
        by_coupling = _without_self_couplings(by_coupling + by_coupling.T, q)
        # The matrix holds each coupling twice.
        gradient = np.append(by_field + _FIELD_PENALTY * point[:width], (by_coupling + self.penalty * square) / 2)
        squares = [np.square(part).sum(dtype=np.float64) for part in (point[:width], square)]
        return loss + _FIELD_PENALTY / 2 * squares[0] + self.penalty / 4 * squares[1], gradient


def by_pseudolikelihood(rows: WeightedRows, penalty: float) -> Potts:
    """The Potts model with the highest pseudolikelihood. `penalty` scales the usual L2 penalty."""
    loss, variances = PottsPseudolikelihood(rows, penalty), as_scores(rows.frequencies * (1 - rows.frequencies)).ravel()
    total = float(rows.weights.sum())
    curvature = np.append(total * variances + _FIELD_PENALTY, total * np.outer(variances, variances) + loss.penalty / 2)
    best = minimise(loss, np.zeros_like(curvature), 1 / curvature, _ITERATIONS, _TOLERANCE)
    return _as_potts(*loss.parameters(best), rows.q)


def by_boltzmann(rows: WeightedRows, penalty: float, runner: Runner) -> tuple[Potts, dict[str, float]]:
    """Gradient ascent on the likelihood, with persistent Markov chains.

    Also returns Pearson's correlations of the one- and two-site statistics of fresh chains with the rows'.
    """
    rng, q, means = np.random.default_rng(0), rows.q, as_scores(rows.frequencies).ravel()
    single, connected = rows.statistics()
    # The likelihood counts a coupling once, where the pseudolikelihood counts it from both sides.
    decay = penalty * _COUPLING_PENALTY_PER_COLUMN * rows.letters.shape[1] / 2 / float(rows.weights.sum())
    # The stiffest direction of the couplings is the square of the rows' main axis.
    rate = 1 / (2 * max(_largest_variance(connected), 1) ** 2 + decay)
    centred_fields, square = np.log(means), np.zeros_like(connected)

    def sampled(chains: Bytes, sweeps: int) -> WeightedRows:
        fields, couplings = centred_fields - _times(square, means), square.reshape(-1, q, len(square))
        parts = np.split(chains, len(chains) // _CHAINS_PER_TASK)
        tasks = [(part, rng.random((len(part), sweeps, part.shape[1]), np.float32)) for part in parts]
        runner.map("", lambda task: gibbs_sweeps(fields, couplings, *task), tasks)
        return WeightedRows(chains, np.ones(len(chains)), q)

    def independent(count: int) -> Bytes:
        return np.column_stack([rng.choice(q, count, p=column) for column in rows.frequencies]).astype(np.uint8)

    chains = independent(_CHAINS)
    for step in range(_STEPS):
        runner.progress("Boltzmann learning", step, _STEPS)
        model_single, model_connected = sampled(chains, _SWEEPS).statistics()
        # Smaller steps towards the end average the noise of the chains away.
        ease = min(1, 2 * (1 - step / _STEPS))
        centred_fields += 0.05 * ease * (means - model_single) / (np.maximum(means, model_single) + 0.01)
        square += ease * rate * (connected - model_connected - decay * square)
    runner.progress("sampling the model", 0, 0)
    fresh = [sampled(independent(_CHAINS), _TEST_SWEEPS).letters for _ in range(_TEST_CHAINS // _CHAINS)]
    model_single, model_connected = WeightedRows(np.vstack(fresh), np.ones(_TEST_CHAINS), q).statistics()
    fit = {"one_site": pearson(single, model_single), "two_site": pearson(connected, model_connected)}
    return _as_potts(centred_fields - _times(square, means), square, q), fit


def _largest_variance(connected: Floats) -> float:
    vector = np.random.default_rng(0).random(len(connected), np.float32)
    for _ in range(30):
        vector = _times(connected, vector / max(np.sqrt(np.square(vector).sum()), 1e-30))
    return float(np.sqrt(np.square(vector).sum()))


def pearson(some: Floats | Doubles, others: Floats | Doubles) -> float:
    """Pearson's correlation of two arrays; 0 if either is constant."""
    x, y = some - some.mean(), others - others.mean()
    spread = np.sqrt(np.square(x).sum(dtype=np.float64) * np.square(y).sum(dtype=np.float64))
    return round(float((x * y).sum(dtype=np.float64) / spread), 4) if spread else 0.0
