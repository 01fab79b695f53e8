"""Aligned batches, and their table of scores."""

from __future__ import annotations

import math

from .._frozen import Frozen
from .._notes import Notes
from ..engine.interface import Paths
from ..formats._codes import matched_spans
from ..formats.cells import quoted
from ..formats.rows import Rows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FlagBuffer, IntBuffer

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


class RowScores(Frozen, eq=False):
    """The figures that the Python interface gives with each row. `Paths` defines them, and has them among others."""

    free_entropy: DoubleBuffer
    energy: DoubleBuffer
    internal_energy: DoubleBuffer
    entropy: DoubleBuffer
    converged: FlagBuffer
    iterations: IntBuffer


class Aligned(Frozen, eq=False):
    """One aligned batch: its rows for the writers, the engine's figures, and the notes about it."""

    rows: Rows
    paths: Paths
    turned: FlagBuffer  # the row is of the reverse complement
    notes: Notes

    @property
    def scores(self) -> RowScores:
        """Those of the engine's figures that the Python interface gives."""
        return RowScores(**{name: getattr(self.paths, name) for name in RowScores.field_names})

    def score_lines(self) -> bytes:
        """The batch's rows of the `--sfile` table, in the order of SCORE_COLUMNS."""
        records, paths = self.rows.records, self.paths
        lengths = records.lengths()
        first, last = (
            [size + 1 - end if turned else end for end, size, turned in zip(ends, lengths, self.turned, strict=True)]
            for ends in matched_spans(paths.pointers)
        )
        values = {
            "name": list(map(quoted, records.names)),
            "length": lengths,
            "from": first,
            "to": last,
            "score": [nats / math.log(2) for nats in paths.free_entropy],
            "energy": paths.energy.tolist(),
            "converged": list(map(int, paths.converged)),
            "iterations": paths.iterations.tolist(),
            "free_entropy": paths.free_entropy.tolist(),
            "internal_energy": paths.internal_energy.tolist(),
            "entropy": paths.entropy.tolist(),
            "strand": ["-" if turned else "+" for turned in self.turned],
        }
        assert list(values) == list(SCORE_COLUMNS)
        return "".join(map(_SCORE_LINE.format, *values.values())).encode()
