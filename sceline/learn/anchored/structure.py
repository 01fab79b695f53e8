"""Which columns form base pairs: as a seed's SS_cons says, or as its letters show."""

import heapq
import math
import string
from collections.abc import Sequence

import numpy as np

from ..._errors import ScelineError
from ..._ndarrays import Doubles, Floats, Ints
from ...scores.constants import BasePairConstants
from ..examples import Examples
from ..weights import one_hot

# WUSS notation. Letters mark pseudoknots.
_OPENER_OF = dict(zip(">)]}" + string.ascii_lowercase, "<([{" + string.ascii_uppercase, strict=True))

_SHORTEST_LOOP = 3
_COLUMNS_AT_ONCE = 64
# A search of all pairs of columns is quadratic in time and memory.
MOST_SEARCHED_COLUMNS = 4000


def pairing_odds(tuned: BasePairConstants) -> Doubles:
    """How much likelier two bases are when they pair than when they are unrelated."""
    odds = np.full((4, 4), tuned.mismatch, float)
    odds[[0, 1, 2, 3], [3, 2, 1, 0]] = 1
    odds[[2, 3], [3, 2]] = tuned.wobble
    odds /= odds.mean()
    return odds


def annotated_pairs(structure: str, match_columns: Sequence[int]) -> Ints:
    """The pairs of model columns in an SS_cons line, pseudoknots included."""
    model_column = {seed_column: column for column, seed_column in enumerate(match_columns)}
    opened: dict[str, list[int]] = {opener: [] for opener in _OPENER_OF.values()}
    pairs, unmatched = [], []
    for place, mark in enumerate(structure):
        if mark in opened:
            opened[mark].append(place)
        elif mark in _OPENER_OF and not opened[_OPENER_OF[mark]]:
            unmatched.append(place)
        elif mark in _OPENER_OF:
            partner = opened[_OPENER_OF[mark]].pop()
            if partner in model_column and place in model_column:
                pairs.append((model_column[partner], model_column[place]))
    if unmatched := unmatched + [place for places in opened.values() for place in places]:
        raise ScelineError(f"{structure[min(unmatched)]!r} in column {min(unmatched) + 1} of SS_cons has no partner")
    return np.array(pairs, np.int32).reshape(-1, 2)


def find_helices(examples: Examples, known: Ints, tuned: BasePairConstants) -> Ints:
    """The known pairs, and stacks of complementary, covarying columns among the rest. Stacks may cross."""
    length = examples.length
    if length > MOST_SEARCHED_COLUMNS:
        return known
    scores = _pair_scores(examples, tuned)
    # A longer model offers more chance stacks.
    least = tuned.helix_cost + 2 * math.log(max(length / 100, 1))
    free = np.ones(length, bool)
    free[known.ravel()] = False

    def best_stack(total: int) -> tuple[float, int, int, int]:
        """Minus the score, and the extent, of the best run of free pairs (i, total - i)."""
        outer = np.arange(max(0, total - length + 1), (total - _SHORTEST_LOOP + 1) // 2)
        gains = np.where(free[outer] & free[total - outer], scores[outer, total - outer], -1e4)
        sums = np.append(0, np.cumsum(gains, dtype=np.float64))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
        start = int(np.argmin(sums[: stop + 1]))
        return sums[start] - sums[stop], total, int(outer[0]) + start, int(outer[0]) + stop

    # Taking a stack only lowers the others' scores, so one that is still best when refreshed is the best.
    totals = np.arange(_SHORTEST_LOOP + 1, 2 * length - _SHORTEST_LOOP - 2)
    first, second = np.nonzero(np.triu(scores > 0, _SHORTEST_LOOP + 1))
    at_most = np.bincount(first + second, scores[first, second], 2 * length)  # what a stack with each total can score
    queue = sorted(map(best_stack, totals[at_most[totals] >= least].tolist()))
    pairs = known.tolist()
    while queue and -queue[0][0] >= least:
        _, total, start, stop = queue[0]
        stack = [(i, total - i) for i in range(start, stop)]
        if free[stack].all():
            free[stack] = False
            pairs += stack
        heapq.heapreplace(queue, best_stack(total))
    return np.array(pairs, np.int32).reshape(-1, 2)


def _pair_scores(examples: Examples, tuned: BasePairConstants) -> Floats:
    length, log_odds = examples.length, np.log(pairing_odds(tuned)).astype(np.float32)
    features = one_hot(examples.letters, 4) * np.sqrt(examples.weights, dtype=np.float32)[:, None]
    enough = examples.counts.sum(axis=1).max() / 2 + 1e-6
    scores = np.zeros((length, length), np.float32)
    for first in range(0, length, _COLUMNS_AT_ONCE):
        counts = features[:, 4 * first : 4 * (first + _COLUMNS_AT_ONCE)].T @ features[:, 4 * first :]
        counts = counts.reshape(-1, 4, length - first, 4)
        rows = counts.sum(axis=(1, 3)) + 1e-6
        observed = np.einsum("iajb,ab->ij", counts, log_odds) / rows
        expected = np.einsum("iaj,ija->ij", counts.sum(axis=3), counts.sum(axis=1) @ log_odds.T) / rows**2
        covariation = rows / (1 + rows / tuned.independent_rows) * (observed - expected)
        complement = tuned.complement_weight * observed * np.minimum(1, rows / enough)
        scores[first : first + _COLUMNS_AT_ONCE, first:] = covariation + complement - tuned.pair_cost
    return scores
