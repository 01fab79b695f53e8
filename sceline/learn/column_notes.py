"""Tells when hmmbuild's rule takes columns that make a poor model, and which option helps."""

import numpy as np

from .._ndarrays import Flags, Offsets
from .._notes import Notes, RunNote
from ..formats.seeds.seed import Seed
from .column_rule import DEFAULT_SYMFRAC, count_match_columns, occupancies

# A match column is *sparse* if it has residues from at most this many rows, or at most this share of them.
_SPARSE_ROWS = 2
_SPARSE_ROW_SHARE = 0.02
_MAX_SPARSE_SHARE = 1 / 3  # of the match columns
_MIN_COLUMNS_PER_RESIDUE = 0.5  # of a row of median length
# The value of --symfrac that a note suggests is a multiple of 1/20. An occupancy just under one counts as reaching it.
_SYMFRAC_STEPS = 20
_ROUNDING_STEPS = 0.01


def note_poor_columns(seed: Seed, columns: Offsets, notes: Notes) -> None:
    """Add a note for each sign that these match columns, counted from 0, are a poor choice for the seed."""
    has_residue = np.asarray(seed.codes) != seed.alphabet.gap
    lengths = has_residue.sum(axis=1)
    lengths = lengths[lengths > 0]
    _note_sparse_columns(seed, columns, has_residue, len(lengths), notes)
    if seed.is_a2m:
        _note_unmarked_columns(seed, columns, notes)
    else:
        _note_few_columns(seed, columns, float(np.median(lengths)), notes)


def _note_sparse_columns(seed: Seed, columns: Offsets, has_residue: Flags, rows: int, notes: Notes) -> None:
    """Note it if many match columns are sparse. `rows` counts the seed's rows that have any residue."""
    rows_per_column = has_residue[:, columns].sum(axis=0)
    max_rows = max(_SPARSE_ROWS, int(_SPARSE_ROW_SHARE * rows))
    is_sparse = (rows_per_column <= max_rows) & (2 * rows_per_column < rows)
    sparse = columns[is_sparse]
    if len(sparse) <= _MAX_SPARSE_SHARE * len(columns):
        return
    fullest_row = int(has_residue[:, sparse].sum(axis=1).argmax())
    example = f", such as {seed.headers[fullest_row][0]}" if seed.headers else ""
    notes.remark(
        RunNote.POOR_MATCH_COLUMNS,
        f"{len(sparse)} of the {len(columns)} match columns of {seed.label} have residues from at most "
        f"{rows_per_column[is_sparse].max()} of its {rows} rows{example}: {_advice_on_sparse_columns(seed, sparse)}",
    )


def _advice_on_sparse_columns(seed: Seed, sparse: Offsets) -> str:
    """The options that leave these columns out, or else what to do with the seed.

    hmmbuild takes such columns because it ignores the end gaps of what it takes for fragments, and gives an unusual row
    much weight.
    """
    shares = occupancies(seed, fragthresh=0)
    steps_above_sparse = int(_SYMFRAC_STEPS * shares[sparse].max() + _ROUNDING_STEPS) + 1
    symfrac = max(DEFAULT_SYMFRAC, steps_above_sparse / _SYMFRAC_STEPS)
    remaining = count_match_columns(shares, symfrac)
    if symfrac > 1 or not remaining:
        return "trim the rows, or mark the columns for --hand"
    options = "--fragthresh 0"
    if symfrac != DEFAULT_SYMFRAC:
        options += f" --symfrac {symfrac:g}"
    return f"{options} leaves them out, and gives about {remaining} columns"


def _note_unmarked_columns(seed: Seed, columns: Offsets, notes: Notes) -> None:
    """Note it if an A2M or A3M seed marks other match columns than these."""
    marked = np.flatnonzero([mark == "x" for mark in seed.reference])
    if not np.array_equal(marked, columns):
        notes.remark(
            RunNote.POOR_MATCH_COLUMNS,
            f"the {len(columns)} match columns are not the {len(marked)} that {seed.label} marks by upper case, "
            "which in A3M are the query's: --hand takes those",
        )


def _note_few_columns(seed: Seed, columns: Offsets, median_length: float, notes: Notes) -> None:
    """Note it if the model would be much shorter than the seed's rows."""
    if len(columns) < _MIN_COLUMNS_PER_RESIDUE * median_length:
        text = (
            f"{seed.label} gives only {len(columns)} match columns for rows of about {median_length:.0f} residues: "
            "if the rows are well aligned, a lower --symfrac takes more columns"
        )
        if seed.reference:
            text += ", and --hand those of its RF line"
        notes.remark(RunNote.POOR_MATCH_COLUMNS, text)
