"""Learns a full Potts model, with the gap as a letter, by pseudolikelihood or by Boltzmann learning.

While learning, the fields are one vector of L q values, by column and letter. The couplings are one symmetric matrix
of (L q, L q), in which the blocks of a column with itself are zero.
"""

from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Floats
from ...align.runner import Runner
from ...model.hamiltonian import as_scores
from ...model.potts import Potts, all_pairs
from ..optimise import minimise
from ._dense import coupling_sums, gibbs_sweeps, sums_by_letter

LEARNERS = ("pseudolikelihood", "boltzmann")
# Columns times letters. Learning holds some twenty square matrices of this size.
MAX_POTTS_FIELDS = 6400
_ROWS_AT_ONCE = 1000

# The L2 penalties are penalty / 2 times the squares, against the log-likelihood summed over the weighted rows.
_COUPLING_PENALTY_PER_COLUMN = 0.2
_FIELD_PENALTY = 0.1
# For `minimise`.
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-4

# For Boltzmann learning.
_GRADIENT_STEPS = 400
_CHAINS = 512
_CHAINS_PER_TASK = 128
_SWEEPS_PER_STEP = 2
# A field moves by this share of the relative error of its frequency. The floor keeps a rare letter's steps small.
_FIELD_LEARNING_RATE = 0.05
_FREQUENCY_FLOOR = 0.01
_POWER_ITERATIONS = 30
_TINY_NORM = 1e-30  # against dividing by zero
# For the fresh chains that test the result.
_TEST_CHAINS = 4096
_TEST_SWEEPS = 100
_CORRELATION_DECIMALS = 4


class WeightedRows(Frozen, eq=False):
    """Aligned rows to fit a Potts model to. There are q letters, and the gap is the last."""

    letters: Bytes  # (rows, L)
    weights: Doubles
    q: int

    @cached_property
    def frequencies(self) -> Doubles:
        """(L, q): the weighted frequencies of the letters, with one pseudocount per column."""
        counts = np.array([np.bincount(column, self.weights, self.q) for column in self.letters.T])
        frequencies: Doubles = (counts + 1 / self.q) / (self.weights.sum() + 1)
        return frequencies

    def statistics(self) -> tuple[Floats, Floats]:
        """The one-site frequencies (L q), and the connected two-site correlations (L q, L q) of different columns."""
        length = self.letters.shape[1]
        width = length * self.q
        shares = as_scores(self.weights / self.weights.sum())
        joint = np.zeros((length, self.q, width), np.float32)
        for first in range(0, len(shares), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            one_hot = np.eye(self.q, dtype=np.float32)[self.letters[some]].reshape(-1, width)
            joint += sums_by_letter(one_hot * shares[some, None], self.letters[some], self.q)
        two_site = joint.reshape(width, width)
        one_site = two_site.diagonal().copy()
        two_site -= np.outer(one_site, one_site)
        _zero_diagonal_blocks(two_site, self.q)
        return one_site, two_site


class PottsPseudolikelihood:
    """The loss of a Potts model: minus its log pseudolikelihood, plus the L2 penalties.

    A *point* is one vector of the fields' departures from the log-frequencies, and then the whole coupling matrix.
    The couplings act on a letter's departure from its frequency, which makes the loss far better conditioned.
    """

    def __init__(self, rows: WeightedRows, penalty: float) -> None:
        self._rows = rows
        self._frequencies = as_scores(rows.frequencies).ravel()
        self.penalty = penalty * _COUPLING_PENALTY_PER_COLUMN * rows.letters.shape[1]

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        """The fields and the coupling matrix of the Potts model that a point stands for."""
        width = len(self._frequencies)
        couplings = point[width:].reshape(width, width)
        fields = point[:width] + np.log(self._frequencies) - _matrix_times_vector(couplings, self._frequencies)
        return fields, couplings

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient at a point."""
        fields, couplings = self.parameters(point)
        q = self._rows.q
        width = len(fields)
        loss = 0.0
        field_gradient = np.zeros(width, np.float32)
        coupling_gradient = np.zeros_like(couplings)
        for first in range(0, len(self._rows.letters), _ROWS_AT_ONCE):
            letters = self._rows.letters[first : first + _ROWS_AT_ONCE]
            weights = as_scores(self._rows.weights[first : first + _ROWS_AT_ONCE])
            logits = coupling_sums(couplings.reshape(-1, q, width), letters) + fields
            batch_loss, errors = _softmax_loss(logits.reshape(*letters.shape, q), letters, weights)
            loss += batch_loss
            field_gradient += errors.sum(axis=0).ravel()
            coupling_gradient += sums_by_letter(errors.reshape(-1, width), letters, q).reshape(width, width)
        coupling_gradient -= np.outer(self._frequencies, field_gradient)
        coupling_gradient = coupling_gradient + coupling_gradient.T
        _zero_diagonal_blocks(coupling_gradient, q)

        # The matrix holds each coupling twice, so its squares and its gradient are halved.
        field_departures = point[:width]
        loss += _FIELD_PENALTY / 2 * _sum_of_squares(field_departures)
        loss += self.penalty / 2 * (_sum_of_squares(couplings) / 2)
        field_gradient += _FIELD_PENALTY * field_departures
        return loss, np.append(field_gradient, (coupling_gradient + self.penalty * couplings) / 2)


def _softmax_loss(logits: Floats, letters: Bytes, weights: Floats) -> tuple[float, Floats]:
    """Minus the weighted log-probability of the rows' letters, and its gradient by the logits (rows, L, q).

    The logits are shifted in place.
    """
    logits -= logits.max(axis=2, keepdims=True)
    errors = np.exp(logits)
    totals = errors.sum(axis=2)
    observed = (*np.indices(letters.shape, sparse=True), letters)
    row_weights = weights[:, None]
    loss = float((row_weights * (np.log(totals) - logits[observed])).sum(dtype=np.float64))
    errors *= (row_weights / totals)[:, :, None]
    errors[observed] -= row_weights
    return loss, errors


def fit_by_pseudolikelihood(rows: WeightedRows, penalty: float) -> Potts:
    """The Potts model with the highest pseudolikelihood. `penalty` scales the default L2 penalty."""
    loss = PottsPseudolikelihood(rows, penalty)
    # The loss's curvature in each parameter, if the columns were independent.
    variances = as_scores(rows.frequencies * (1 - rows.frequencies)).ravel()
    total_weight = float(rows.weights.sum())
    curvature = np.append(
        total_weight * variances + _FIELD_PENALTY, total_weight * np.outer(variances, variances) + loss.penalty / 2
    )
    best = minimise(loss, np.zeros_like(curvature), 1 / curvature, _MAX_ITERATIONS, _TOLERANCE)
    fields, couplings = loss.parameters(best)
    return _as_potts(fields, couplings, rows.q)


class _BoltzmannMachine:
    """A Potts model that is being learned, and Gibbs sampling from it. It starts with independent columns."""

    def __init__(self, rows: WeightedRows, runner: Runner) -> None:
        self._rows = rows
        self._runner = runner
        self._rng = np.random.default_rng(0)
        self.frequencies = as_scores(rows.frequencies).ravel()
        # These are the fields if the couplings act on a letter's departure from its frequency.
        self.centred_fields = np.log(self.frequencies)
        self.couplings = np.zeros((len(self.frequencies), len(self.frequencies)), np.float32)

    def fields(self) -> Floats:
        return self.centred_fields - _matrix_times_vector(self.couplings, self.frequencies)

    def new_chains(self) -> Bytes:
        """(chains, L): letters that are drawn independently from the columns' frequencies."""
        columns = [self._rng.choice(self._rows.q, _CHAINS, p=frequencies) for frequencies in self._rows.frequencies]
        return np.column_stack(columns).astype(np.uint8)

    def advance(self, chains: Bytes, sweeps: int) -> None:
        """Redraw each letter of the chains so many times, in place."""
        fields = self.fields()
        couplings = self.couplings.reshape(-1, self._rows.q, len(fields))
        parts = np.split(chains, len(chains) // _CHAINS_PER_TASK)
        tasks = [(part, self._rng.random((len(part), sweeps, part.shape[1]), np.float32)) for part in parts]
        self._runner.map("", lambda task: gibbs_sweeps(fields, couplings, *task), tasks)

    def fresh_sample(self) -> Bytes:
        """Rows from new chains, which have had no part in learning."""
        batches = []
        for _ in range(_TEST_CHAINS // _CHAINS):
            chains = self.new_chains()
            self.advance(chains, _TEST_SWEEPS)
            batches.append(chains)
        return np.vstack(batches)


def fit_by_boltzmann(rows: WeightedRows, penalty: float, runner: Runner) -> tuple[Potts, dict[str, float]]:
    """The Potts model that gradient ascent on the likelihood finds, with persistent Markov chains.

    Also returns Pearson's correlations of the one- and two-site statistics of fresh chains with the rows'.
    """
    one_site, two_site = rows.statistics()
    # The likelihood counts a coupling once, where the pseudolikelihood counts it from both sides.
    decay = penalty * _COUPLING_PENALTY_PER_COLUMN * rows.letters.shape[1] / 2 / float(rows.weights.sum())
    # The likelihood's largest curvature in the couplings goes as the square of the rows' largest variance.
    coupling_rate = 1 / (2 * max(_largest_eigenvalue(two_site), 1) ** 2 + decay)

    machine = _BoltzmannMachine(rows, runner)
    chains = machine.new_chains()
    for step in range(_GRADIENT_STEPS):
        runner.progress("Boltzmann learning", step, _GRADIENT_STEPS)
        machine.advance(chains, _SWEEPS_PER_STEP)
        model_one_site, model_two_site = _unweighted_statistics(chains, rows.q)
        # The steps shrink over the second half, which averages the noise of the chains away.
        step_size = min(1, 2 * (1 - step / _GRADIENT_STEPS))
        frequency_errors = machine.frequencies - model_one_site
        frequency_scales = np.maximum(machine.frequencies, model_one_site) + _FREQUENCY_FLOOR
        machine.centred_fields += _FIELD_LEARNING_RATE * step_size * frequency_errors / frequency_scales
        machine.couplings += step_size * coupling_rate * (two_site - model_two_site - decay * machine.couplings)

    runner.progress("sampling the model", 0, 0)
    model_one_site, model_two_site = _unweighted_statistics(machine.fresh_sample(), rows.q)
    correlations = {"one_site": pearson(one_site, model_one_site), "two_site": pearson(two_site, model_two_site)}
    return _as_potts(machine.fields(), machine.couplings, rows.q), correlations


def pearson(some: Floats | Doubles, others: Floats | Doubles) -> float:
    """Pearson's correlation of two arrays, rounded; 0 if either is constant."""
    x = some - some.mean()
    y = others - others.mean()
    norm = np.sqrt(_sum_of_squares(x) * _sum_of_squares(y))
    return round(float((x * y).sum(dtype=np.float64) / norm), _CORRELATION_DECIMALS) if norm else 0.0


def _unweighted_statistics(letters: Bytes, q: int) -> tuple[Floats, Floats]:
    return WeightedRows(letters, np.ones(len(letters)), q).statistics()


def _as_potts(fields: Floats, couplings: Floats, q: int) -> Potts:
    """The vector of fields and the coupling matrix as a table and blocks, in the zero-sum gauge."""
    length = len(fields) // q
    pairs = all_pairs(length)
    blocks = couplings.reshape(length, q, length, q)[pairs[:, 0], :, pairs[:, 1]]
    return Potts(fields.reshape(length, q), pairs, as_scores(blocks)).in_zero_sum_gauge()


def _zero_diagonal_blocks(matrix: Floats, q: int) -> None:
    """Set the block of each column with itself to zero, in place."""
    columns = np.arange(len(matrix) // q)
    matrix.reshape(len(columns), q, len(columns), q)[columns, :, columns] = 0


def _largest_eigenvalue(matrix: Floats) -> float:
    """The size of a symmetric matrix's dominant eigenvalue, by power iteration."""
    vector = np.random.default_rng(0).random(len(matrix), np.float32)
    for _ in range(_POWER_ITERATIONS):
        norm = np.sqrt(np.square(vector).sum())
        vector = _matrix_times_vector(matrix, vector / np.maximum(norm, _TINY_NORM))
    return float(np.sqrt(np.square(vector).sum()))


def _matrix_times_vector(matrix: Floats, vector: Floats) -> Floats:
    # Not BLAS, whose rounding depends on its number of threads.
    product: Floats = np.einsum("ij,j->i", matrix, vector)
    return product


def _sum_of_squares(values: Floats | Doubles) -> float:
    return float(np.square(values).sum(dtype=np.float64))
