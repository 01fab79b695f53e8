"""Aligns two groups of sequences to each other, so that their shared columns collect the most matches."""

import numpy as np
from numpy.typing import NDArray

from ..._ndarrays import Doubles, Flags, Ints
from ._chains import heaviest_chain
from ._matches import column_weights, renumber
from .comparisons import Comparisons

# Between groups that are compared with certainty, two residues share a column only if they match this likely. Between
# distant ones any match is better than none. The bar rises from the first certainty to the second.
_HIGHEST_BAR, _BAR_FROM, _BAR_TO = 0.15, 0.5, 0.75
# What a shared column is worth in itself, so that it stays where no match speaks for another.
_INERTIA = 1e-4
_LEAST_WEIGHT = 1e-6  # of a sequence without a pair across, so that its columns still show as used
# A clade with a relative that is this certain stays beside it, as many distant ones could else pull it away.
_CLOSE_RELATIVE = 0.8
# A pair weighs as a power of its certainty. That rises with the number of sequences, as the distant pairs multiply.
_SEQUENCES, _CERTAINTY_POWERS = (8, 60), (1, 3)
_NEITHER = -1


class Merger:
    """Holds `columns`: the column of each residue, with the sequences end to end. Each group numbers its own."""

    def __init__(self, compared: Comparisons, weights: Doubles) -> None:
        """At first every sequence is a group. `weights` are per sequence."""
        self._compared, self._count = compared, len(weights)
        power = np.interp(self._count, _SEQUENCES, _CERTAINTY_POWERS)
        self._pair_weights = weights[compared.pairs].prod(axis=1) * compared.certainty.clip(1e-3) ** power
        starts = np.repeat(compared.offsets[:-1], np.diff(compared.offsets))
        self.columns = (np.arange(len(starts)) - starts).astype(np.int32)

    def merge(self, these: list[int], those: list[int]) -> None:
        """Make one group of two."""
        sides = np.full(self._count, _NEITHER, np.int8)
        sides[these], sides[those] = 0, 1
        self._join(sides, are_aligned=False)

    def realign(self, clade: list[int], below: float) -> None:
        """Once all are one group: align a clade anew to the rest, if their pairs' mean certainty is below this."""
        sides = np.zeros(self._count, np.int8)
        sides[clade] = 1
        across = self._pairs_across(sides)
        if self._certainty(across) < below and self._compared.certainty[across].max(initial=0) < _CLOSE_RELATIVE:
            self._join(sides, are_aligned=True)

    def _pairs_across(self, sides: NDArray[np.int8]) -> Flags:
        first, second = sides[self._compared.pairs].T
        are_across: Flags = (first + second == 1) & (first != _NEITHER) & (second != _NEITHER)
        return are_across

    def _certainty(self, pairs: Flags) -> float:
        weights = self._pair_weights[pairs]
        return float((self._compared.certainty[pairs] * weights).sum() / max(weights.sum(), 1e-30))

    def _join(self, sides: NDArray[np.int8], are_aligned: bool) -> None:
        compared, across = self._compared, self._pairs_across(sides)
        shares = np.where(across, self._pair_weights, 0) / max(self._pair_weights[across].sum(), 1e-30)
        own_shares = np.bincount(compared.pairs.ravel(), np.repeat(shares, 2), self._count) + _LEAST_WEIGHT
        filled = column_weights(self.columns, compared.offsets, sides, own_shares.astype(np.float32))
        first, second, gains = compared.matches.across(self.columns, sides, shares.astype(np.float32))
        if are_aligned:
            shared = np.flatnonzero(filled.all(axis=0)).astype(np.int32)
            first, second = np.append(first, shared), np.append(second, shared)
            gains = np.append(gains, _INERTIA * filled[0, shared] * filled[1, shared])
        bar = _HIGHEST_BAR * min(max(self._certainty(across) - _BAR_FROM, 0) / (_BAR_TO - _BAR_FROM), 1)
        cells = heaviest_chain(first, second, gains, bar * filled[0], filled[1])
        renumber(self.columns, compared.offsets, sides, _merged_numbers(filled > 0, cells))


def _merged_numbers(used: Flags, cells: Ints) -> Ints:
    """(2, columns): the new number of each side's columns. Between two shared ones, those of side 0 come first."""
    ranks, steps = np.cumsum(used, axis=1) - 1, np.arange(len(cells))
    shared = ranks[0, cells[:, 0]], ranks[1, cells[:, 1]]
    # How many columns that are one side's alone come before each shared one.
    alone = np.append(shared[0] - steps, ranks[0, -1] + 1 - len(cells)), np.append(0, shared[1] - steps)
    first = ranks[0] + alone[1][np.searchsorted(shared[0], ranks[0], "right")]
    second = ranks[1] + alone[0][np.searchsorted(shared[1], ranks[1], "left")]
    return np.array([first, second], np.int32)
