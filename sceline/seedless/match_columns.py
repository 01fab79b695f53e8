"""Which columns a family's model has: at first by the seed, and then by the rows that have been aligned to it."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Ints
from ..learn.examples import Examples
from ..model.hamiltonian import MAX_COLUMNS
from .polishing import AlignedSeed

# Shares of the rows. They are low, since residues outside the columns are not aligned to each other.
_LEAST_IN_SEED = 0.04
_LEAST_TO_STAY, _LEAST_TO_ADD = 0.02, 0.2


def seed_columns(aligned: AlignedSeed) -> Flags:
    """The columns in which enough rows are supported; or, if the rows have nothing in common, the first one's."""
    filled = (aligned.pointers(only_supported=True) > 0).sum(axis=0)
    kept: Flags = filled >= max(2, _LEAST_IN_SEED * len(aligned.sequences))
    kept[np.argsort(-filled, kind="stable")[MAX_COLUMNS:]] = False
    return kept if kept.any() else aligned.pointers()[0] > 0


@dataclass(frozen=True, eq=False)
class ColumnChange:
    """Per column: whether it stays, and how many new columns come before it."""

    kept: Flags
    added: Ints

    @classmethod
    def for_rows(cls, examples: Examples) -> "ColumnChange":
        """Drops the columns that hardly any row fills, and adds some where many rows have an insertion."""
        shares, inserted = examples.weights / examples.weights.sum(), _inserted(examples.pointers)
        filled, added = shares @ (examples.pointers > 0), np.zeros(examples.length, np.int32)
        while (more := shares @ (inserted > added) >= _LEAST_TO_ADD).any():
            added += more
        return cls(filled >= min(_LEAST_TO_STAY, filled.max()), added * (added.sum() + len(added) <= MAX_COLUMNS))

    def applied(self, pointers: Ints) -> Ints:
        """The same rows in the new columns, which take the last residues of an insertion."""
        columns = np.repeat(np.arange(len(self.kept)), self.added + 1)
        before = np.cumsum(self.added + 1)[columns] - 1 - np.arange(len(columns))
        moved = np.where(before <= _inserted(pointers)[:, columns], pointers[:, columns] - before, 0)
        return np.ascontiguousarray(moved[:, (before > 0) | self.kept[columns]], np.int32)


def _inserted(pointers: Ints) -> Ints:
    """(rows, columns): the residues between a column's match and the one before. A flank does not count."""
    earlier = np.pad(np.maximum.accumulate(pointers, axis=1)[:, :-1], ((0, 0), (1, 0)))
    return np.where((pointers > 0) & (earlier > 0), pointers - earlier - 1, 0)
