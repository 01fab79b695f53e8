"""Tells when hmmbuild's rule takes columns that make a poor model, and which option helps."""

import numpy as np

from .._ndarrays import Offsets
from .._notes import Notes, RunNote
from ..formats.seeds.seed import Seed
from .column_rule import USUAL_SYMFRAC, occupancies, sure_columns

_FEW_ROWS, _FEW_ROWS_SHARE = 2, 0.02
_MOST_THIN_COLUMNS = 1 / 3  # of the model's
_LEAST_COLUMNS_PER_RESIDUE = 0.5


def note_poor_columns(seed: Seed, columns: Offsets, notes: Notes) -> None:
    """Add what the user should know, if the rule took these of the seed's columns, counted from 0."""
    present = np.asarray(seed.codes) != seed.alphabet.gap
    lengths, filled = present.sum(axis=1), present[:, columns].sum(axis=0)
    lengths = lengths[lengths > 0]
    few = max(_FEW_ROWS, int(_FEW_ROWS_SHARE * len(lengths)))
    thin = (filled <= few) & (2 * filled < len(lengths))
    if thin.sum() > _MOST_THIN_COLUMNS * len(columns):
        longest = int(present[:, columns[thin]].sum(axis=1).argmax())
        name = f", such as {seed.headers[longest][0]}" if seed.headers else ""
        notes.remark(
            RunNote.POOR_MATCH_COLUMNS,
            f"{thin.sum()} of the {len(columns)} match columns of {seed.label} have residues from at most "
            f"{filled[thin].max()} of its {len(lengths)} rows{name}: {_way_to_drop(seed, columns[thin])}",
        )
    if seed.is_a2m:
        marked = np.flatnonzero([mark == "x" for mark in seed.reference])
        if not np.array_equal(marked, columns):
            notes.remark(
                RunNote.POOR_MATCH_COLUMNS,
                f"the {len(columns)} match columns are not the {len(marked)} that {seed.label} marks by upper case, "
                "which in A3M are the query's: --hand takes those",
            )
    elif len(columns) < _LEAST_COLUMNS_PER_RESIDUE * (usual := float(np.median(lengths))):
        notes.remark(
            RunNote.POOR_MATCH_COLUMNS,
            f"{seed.label} gives only {len(columns)} match columns for rows of about {usual:.0f} residues: "
            "if the rows are well aligned, a lower --symfrac takes more columns"
            + ", and --hand those of its RF line"
            * bool(seed.reference),
        )


def _way_to_drop(seed: Seed, thin: Offsets) -> str:
    """The rule ignores the end gaps of what it takes for fragments, and gives an unusual row much weight."""
    shares = occupancies(seed, fragthresh=0)
    symfrac = max(USUAL_SYMFRAC, (int(20 * shares[thin].max() + 0.01) + 1) / 20)
    if symfrac > 1 or not (left := sure_columns(shares, symfrac)):
        return "trim the rows, or mark the columns for --hand"
    options = "--fragthresh 0" + f" --symfrac {symfrac:g}" * (symfrac != USUAL_SYMFRAC)
    return f"{options} leaves them out, and gives about {left} columns"
