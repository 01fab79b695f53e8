"""Which columns form base pairs: as a seed's SS_cons says, or as its letters show."""

import heapq
import math

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Flags, Floats, Ints
from ...scores.constants import BasePairConstants
from ..examples import Examples
from ..weights import one_hot

BASES = 4

# A search of all pairs of columns is quadratic in time and memory.
MAX_SEARCHED_COLUMNS = 4000
_COLUMNS_AT_ONCE = 64
_MIN_LOOP_COLUMNS = 3  # between the two of a pair
# A longer model offers more stacks by chance. Past this length, a stack must make up for the log of their number.
_SHORT_MODEL_COLUMNS = 100
_TAKEN_PAIR_SCORE = -1e4  # of a pair with a column that is paired already; no stack reaches across it
_TINY_ROWS = 1e-6  # against dividing by zero


class _Stack(Frozen):
    """A run of nested base pairs: (i, column_sum - i) for each i from `start` to `stop` - 1."""

    score: float
    column_sum: int
    start: int
    stop: int

    def __lt__(self, other: "_Stack") -> bool:
        """The better stack is the lesser, so that a heap gives it first."""
        return (-self.score, self.column_sum) < (-other.score, other.column_sum)

    def pairs(self) -> list[tuple[int, int]]:
        return [(i, self.column_sum - i) for i in range(self.start, self.stop)]


def pairing_odds(tuned: BasePairConstants) -> Doubles:
    """(4, 4): how much likelier two bases are when they pair than when they are unrelated."""
    odds = np.array(tuned.pairing_weights(), float)
    odds /= odds.mean()
    return odds


def find_helices(examples: Examples, known: Ints, tuned: BasePairConstants) -> Ints:
    """(pairs, 2): the known base pairs, then those of stacks of complementary, covarying columns among the rest.

    Stacks are taken greedily, the best first. They may cross, as in a pseudoknot.
    """
    length = examples.length
    if length > MAX_SEARCHED_COLUMNS:
        return known
    scores = _pair_scores(examples, tuned)
    min_score = tuned.helix_cost + 2 * math.log(max(length / _SHORT_MODEL_COLUMNS, 1))
    is_unpaired = np.ones(length, bool)
    is_unpaired[known.ravel()] = False

    # The heap has the best stack of each column sum. Taking a stack only lowers the others' scores, so the first one
    # is the best of all if its columns are still unpaired. Either way, it is then computed afresh.
    heap = sorted(_best_stack(scores, is_unpaired, column_sum) for column_sum in _promising_sums(scores, min_score))
    pairs = known.tolist()
    while heap and heap[0].score >= min_score:
        stack = heap[0]
        stack_pairs = stack.pairs()
        if is_unpaired[stack_pairs].all():
            is_unpaired[stack_pairs] = False
            pairs += stack_pairs
        heapq.heapreplace(heap, _best_stack(scores, is_unpaired, stack.column_sum))
    return np.array(pairs, np.int32).reshape(-1, 2)


def _promising_sums(scores: Floats, min_score: float) -> list[int]:
    """The column sums i + j whose pairs with a positive score would together reach `min_score`."""
    length = len(scores)
    column_sums = np.arange(_MIN_LOOP_COLUMNS + 1, 2 * length - _MIN_LOOP_COLUMNS - 2)
    first, second = np.nonzero(np.triu(scores > 0, _MIN_LOOP_COLUMNS + 1))
    upper_bounds = np.bincount(first + second, scores[first, second], 2 * length)
    promising: list[int] = column_sums[upper_bounds[column_sums] >= min_score].tolist()
    return promising


def _best_stack(scores: Floats, is_unpaired: Flags, column_sum: int) -> _Stack:
    """The run of pairs (i, column_sum - i) of unpaired columns with the highest total score."""
    first_left = max(0, column_sum - len(scores) + 1)
    left = np.arange(first_left, (column_sum - _MIN_LOOP_COLUMNS + 1) // 2)
    right = column_sum - left
    pair_scores = np.where(is_unpaired[left] & is_unpaired[right], scores[left, right], _TAKEN_PAIR_SCORE)
    running_sums = np.append(0, np.cumsum(pair_scores, dtype=np.float64))
    stop = int(np.argmax(running_sums - np.minimum.accumulate(running_sums)))
    start = int(np.argmin(running_sums[: stop + 1]))
    return _Stack(running_sums[stop] - running_sums[start], column_sum, first_left + start, first_left + stop)


def _pair_scores(examples: Examples, tuned: BasePairConstants) -> Floats:
    """(columns, columns): for each i < j, the evidence in nats that they pair, from covariation and complementarity."""
    length = examples.length
    log_odds = np.log(pairing_odds(tuned)).astype(np.float32)
    features = one_hot(examples.letters, BASES) * np.sqrt(examples.weights, dtype=np.float32)[:, None]
    # Complementarity counts in full for a pair that has half as many rows as the fullest column.
    enough_rows = examples.counts.sum(axis=1).max() / 2 + _TINY_ROWS
    scores = np.zeros((length, length), np.float32)
    for start in range(0, length, _COLUMNS_AT_ONCE):
        stop = start + _COLUMNS_AT_ONCE
        counts = features[:, BASES * start : BASES * stop].T @ features[:, BASES * start :]
        counts = counts.reshape(-1, BASES, length - start, BASES)  # by column i, its base, column j and its base
        rows = counts.sum(axis=(1, 3)) + _TINY_ROWS
        # The mean log-odds of pairing: of the rows, and if the two columns were independent.
        observed = np.einsum("iajb,ab->ij", counts, log_odds) / rows
        expected = np.einsum("iaj,ija->ij", counts.sum(axis=3), counts.sum(axis=1) @ log_odds.T) / rows**2
        covariation = rows / (1 + rows / tuned.independent_rows) * (observed - expected)
        complementarity = tuned.complement_weight * observed * np.minimum(1, rows / enough_rows)
        scores[start:stop, start:] = covariation + complementarity - tuned.pair_cost
    return scores
