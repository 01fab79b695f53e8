"""Aligned batches, and their table of scores."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Doubles, Flags, Ints
from ..engine.interface import Paths
from ..formats.records import Notes
from ..formats.rows import Rows
from ..formats.tsv import quoted

SCORE_COLUMNS = (
    "name", "length", "from", "to", "score", "energy", "converged", "iterations",
    "free_entropy", "internal_energy", "entropy", "strand",
)  # fmt: skip
_SCORE_LINE = "{}\t{}\t{}\t{}\t{:.2f}\t{:.3f}\t{}\t{}\t{:.4f}\t{:.4f}\t{:.4f}\t{}\n"


def matched_spans(pointers: Ints) -> tuple[Ints, Ints]:
    """The first and the last residue that each row has in a column, counted from 1; 0 and 0 for a row of gaps."""
    return pointers[np.arange(len(pointers)), (pointers > 0).argmax(axis=1)], pointers.max(axis=1)


@dataclass(frozen=True, eq=False)
class Aligned:
    """One aligned batch: its rows for the writers, the engine's figures, and the notes about it."""

    rows: Rows
    paths: Paths
    turned: Flags  # the row is of the reverse complement
    notes: Notes = field(default_factory=Notes)

    @property
    def bits(self) -> Doubles:
        """Each sequence's score: its free entropy in bits."""
        return self.paths.free_entropy / math.log(2)

    def score_lines(self) -> bytes:
        """The batch's rows of the `--sfile` table, in the order of SCORE_COLUMNS."""
        records, paths = self.rows.records, self.paths
        lengths = np.diff(records.offsets)
        columns = (
            lengths, *(np.where(self.turned, lengths + 1 - end, end) for end in matched_spans(paths.pointers)),
            self.bits, paths.energy, paths.converged.astype(int), paths.iterations,
            paths.free_entropy, paths.internal_energy, paths.entropy, np.where(self.turned, "-", "+"),
        )  # fmt: skip
        cells = map(quoted, records.names), *(column.tolist() for column in columns)
        return "".join(map(_SCORE_LINE.format, *cells)).encode()
