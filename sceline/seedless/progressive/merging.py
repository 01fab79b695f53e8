"""Aligns two groups of sequences to each other, so that their shared columns collect the most match probability.

During a merge each sequence has a *side*: 0 or 1 for the two groups, and -1 if it is in neither.
"""

import numpy as np
from numpy.typing import NDArray

from ..._ndarrays import Doubles, Flags, Ints
from ._chains import heaviest_chain
from ._matches import column_weights, renumber
from .comparisons import MIN_CERTAINTY_AS_WEIGHT, Comparisons

# Between groups that are compared with certainty, two residues share a column only if they match this likely. Between
# distant ones any match is better than none. The threshold rises from 0 at the first certainty to this at the second.
_MAX_MATCH_THRESHOLD = 0.15
_DISTANT_CERTAINTY = 0.5
_CLOSE_CERTAINTY = 0.75
# In realigning, what a shared column is worth in itself, so that it stays where no match speaks for another.
_SHARED_COLUMN_BONUS = 1e-4
_MIN_SEQUENCE_WEIGHT = 1e-6  # so that the columns of a sequence with no partner on the other side still show as used
_MIN_TOTAL_WEIGHT = 1e-30  # against dividing by 0
# A clade with a relative that is this certain stays beside it, as many distant ones could else pull it away.
_CLOSE_RELATIVE_CERTAINTY = 0.8
# A pair weighs as a power of its certainty. That rises with the number of sequences, as the distant pairs multiply.
_FEW_SEQUENCES, _POWER_FOR_FEW = 8, 1
_MANY_SEQUENCES, _POWER_FOR_MANY = 60, 3
_NEITHER_SIDE = -1


class Merger:
    """Builds an alignment by merging groups of sequences. At first every sequence is a group.

    `columns` has the column of each residue, with the sequences end to end. Each group numbers its own columns from 0.
    """

    def __init__(self, comparisons: Comparisons, weights: Doubles) -> None:
        """`weights` are per sequence."""
        self._comparisons = comparisons
        self._sequence_count = len(weights)
        power = np.interp(len(weights), (_FEW_SEQUENCES, _MANY_SEQUENCES), (_POWER_FOR_FEW, _POWER_FOR_MANY))
        certainty = comparisons.certainty.clip(MIN_CERTAINTY_AS_WEIGHT)
        self._pair_weights = weights[comparisons.pairs].prod(axis=1) * certainty**power
        sequence_starts = np.repeat(comparisons.offsets[:-1], np.diff(comparisons.offsets))  # per residue
        self.columns = (np.arange(len(sequence_starts)) - sequence_starts).astype(np.int32)

    def merge(self, group: list[int], other_group: list[int]) -> None:
        """Align two groups to each other, which makes them one."""
        sides = np.full(self._sequence_count, _NEITHER_SIDE, np.int8)
        sides[group] = 0
        sides[other_group] = 1
        self._align_sides(sides, is_realignment=False)

    def realign(self, clade: list[int], below: float) -> None:
        """Once all are one group: align a clade anew to the rest, if their pairs' mean certainty is below this."""
        sides = np.zeros(self._sequence_count, np.int8)
        sides[clade] = 1
        is_across = self._pairs_across(sides)
        has_close_relative = self._comparisons.certainty[is_across].max(initial=0) >= _CLOSE_RELATIVE_CERTAINTY
        if self._mean_certainty(is_across) < below and not has_close_relative:
            self._align_sides(sides, is_realignment=True)

    def _pairs_across(self, sides: NDArray[np.int8]) -> Flags:
        """Per compared pair, whether it has a sequence on each side."""
        first, second = sides[self._comparisons.pairs].T
        is_across: Flags = (first != second) & (first != _NEITHER_SIDE) & (second != _NEITHER_SIDE)
        return is_across

    def _mean_certainty(self, is_counted: Flags) -> float:
        """The weighted mean over the flagged pairs."""
        weights = self._pair_weights[is_counted]
        return float((self._comparisons.certainty[is_counted] * weights).sum() / max(weights.sum(), _MIN_TOTAL_WEIGHT))

    def _match_threshold(self, is_across: Flags) -> float:
        """The mean match probability that a column of each side must exceed, for the two to become one."""
        above_distant = max(self._mean_certainty(is_across) - _DISTANT_CERTAINTY, 0)
        return _MAX_MATCH_THRESHOLD * min(above_distant / (_CLOSE_CERTAINTY - _DISTANT_CERTAINTY), 1)

    def _align_sides(self, sides: NDArray[np.int8], *, is_realignment: bool) -> None:
        """Find the best pairing of the two sides' columns, and renumber `columns` by it."""
        comparisons = self._comparisons
        is_across = self._pairs_across(sides)
        total_weight = max(self._pair_weights[is_across].sum(), _MIN_TOTAL_WEIGHT)
        pair_shares = np.where(is_across, self._pair_weights, 0) / total_weight
        sequence_shares = _MIN_SEQUENCE_WEIGHT + np.bincount(
            comparisons.pairs.ravel(), weights=np.repeat(pair_shares, 2), minlength=self._sequence_count
        )
        # (2, columns): the share of each side's weight that has a residue in each of its columns.
        occupancy = column_weights(self.columns, comparisons.offsets, sides, sequence_shares.astype(np.float32))

        # Each likely match across the sides adds a gain for pairing a column of side 0 with one of side 1.
        first, second, gains = comparisons.matches.across(self.columns, sides, pair_shares.astype(np.float32))
        if is_realignment:
            shared = np.flatnonzero(occupancy.all(axis=0)).astype(np.int32)
            first = np.append(first, shared)
            second = np.append(second, shared)
            gains = np.append(gains, _SHARED_COLUMN_BONUS * occupancy[0, shared] * occupancy[1, shared])

        threshold = self._match_threshold(is_across)
        paired = heaviest_chain(first, second, gains, threshold * occupancy[0], occupancy[1])
        renumber(self.columns, comparisons.offsets, sides, _merged_column_numbers(occupancy > 0, paired))


def _merged_column_numbers(is_used: Flags, paired: Ints) -> Ints:
    """(2, columns): the new number of each side's columns. Between two paired ones, those of side 0 come first.

    `is_used` is (2, columns), and `paired` has a column of side 0 and one of side 1 in each row.
    """
    ranks_0, ranks_1 = np.cumsum(is_used, axis=1) - 1  # of each column, among those that its side uses
    paired_0 = ranks_0[paired[:, 0]]
    paired_1 = ranks_1[paired[:, 1]]
    # How many of a side's unpaired columns come before each paired one. One more entry serves the other side's columns
    # that lie after the last pair, for side 0, or before the first, for side 1.
    earlier_pairs = np.arange(len(paired))
    unpaired_0 = np.append(paired_0 - earlier_pairs, ranks_0[-1] + 1 - len(paired))
    unpaired_1 = np.append(0, paired_1 - earlier_pairs)
    # Each column moves on by the other side's unpaired columns that come before it.
    numbers_0 = ranks_0 + unpaired_1[np.searchsorted(paired_0, ranks_0, "right")]
    numbers_1 = ranks_1 + unpaired_0[np.searchsorted(paired_1, ranks_1, "left")]
    return np.array([numbers_0, numbers_1], np.int32)
