"""Aligned batches, and their table of scores."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Doubles, Flags, Ints
from ..engine.interface import Paths
from ..formats.records import Notes
from ..formats.rows import Rows
from ..formats.tsv import quoted

# The table of `--sfile`, for `align` and `sample`: each column's name and format. A new one goes last.
SCORE_COLUMNS = {
    "name": "",
    "length": "",
    "from": "",
    "to": "",
    "score": ".2f",
    "energy": ".3f",
    "converged": "",
    "iterations": "",
    "free_entropy": ".4f",
    "internal_energy": ".4f",
    "entropy": ".4f",
    "strand": "",
}
_SCORE_LINE = "\t".join(f"{{:{style}}}" for style in SCORE_COLUMNS.values()) + "\n"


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
        first, last = (np.where(self.turned, lengths + 1 - end, end) for end in matched_spans(paths.pointers))
        values = {
            "name": list(map(quoted, records.names)),
            "length": lengths.tolist(),
            "from": first.tolist(),
            "to": last.tolist(),
            "score": self.bits.tolist(),
            "energy": paths.energy.tolist(),
            "converged": paths.converged.astype(int).tolist(),
            "iterations": paths.iterations.tolist(),
            "free_entropy": paths.free_entropy.tolist(),
            "internal_energy": paths.internal_energy.tolist(),
            "entropy": paths.entropy.tolist(),
            "strand": np.where(self.turned, "-", "+").tolist(),
        }
        assert list(values) == list(SCORE_COLUMNS)
        return "".join(map(_SCORE_LINE.format, *values.values())).encode()
