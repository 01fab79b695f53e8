"""Converts between the two forms of a path: a residue for each column, and a column for each residue."""

import numpy as np

from .._ndarrays import Flags, Ints, Offsets

NO_COLUMN = -1  # of a residue that is an insert


def pointers_from_columns(columns: Ints, offsets: Offsets, width: int) -> Ints:
    """(sequences, width): the position from 1 of the residue in each column, or 0 for a gap."""
    pointers = np.zeros((len(offsets) - 1, width), np.int32)
    residues = np.flatnonzero(columns != NO_COLUMN)
    rows = np.searchsorted(offsets, residues, "right") - 1
    pointers[rows, columns[residues]] = residues - offsets[rows] + 1
    return pointers


def columns_from_pointers(pointers: Ints, offsets: Offsets) -> Ints:
    """Per residue, the column that points to it, or NO_COLUMN."""
    columns = np.full(offsets[-1], NO_COLUMN, np.int32)
    rows, occupied = np.nonzero(pointers)
    columns[offsets[rows] + pointers[rows, occupied] - 1] = occupied
    return columns


def between_outer_matches(pointers: Ints) -> Flags:
    """(rows, columns): whether a column lies from the row's first match to its last."""
    matched = pointers > 0
    from_first_match = np.logical_or.accumulate(matched, axis=1)
    up_to_last_match = np.logical_or.accumulate(matched[:, ::-1], axis=1)[:, ::-1]
    return from_first_match & up_to_last_match
