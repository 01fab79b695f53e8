"""Aligned batches, and their table of scores."""

from __future__ import annotations

import math

from .._frozen import Frozen
from .._notes import Notes
from ..engine.paths import Paths
from ..formats._codes import matched_spans
from ..formats.cells import escape_cell
from ..formats.rows import Rows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FlagBuffer, IntBuffer

# The table of `--sfile`, for `align` and `sample`: each column's name and format. A new one goes last.
_SCORE_COLUMNS = {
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
SCORE_HEADER = ("\t".join(_SCORE_COLUMNS) + "\n").encode()
_SCORE_LINE = "\t".join(f"{{:{style}}}" for style in _SCORE_COLUMNS.values()) + "\n"


class RowScores(Frozen, eq=False):
    """Per row, the scores that a public `Alignment` has. `Paths` has the same fields, and explains them."""

    free_entropy: DoubleBuffer
    energy: DoubleBuffer
    internal_energy: DoubleBuffer
    entropy: DoubleBuffer
    converged: FlagBuffer
    iterations: IntBuffer


class BaseSpans(Frozen):
    """Per row of a translated batch: the length of its DNA, and its outermost matched bases on its strand, from 1."""

    lengths: list[int]
    firsts: list[int]
    lasts: list[int]


class Aligned(Frozen, eq=False):
    """One aligned batch: its rows for the writers, the engine's paths and scores, and the notes about it."""

    rows: Rows
    paths: Paths
    is_reversed: FlagBuffer  # per row: whether it is of the sequence's reverse complement
    notes: Notes
    # With `--translate`, `rows` are of the proteins.
    in_bases: BaseSpans | None = None
    codon_rows: Rows | None = None  # with `--codons`

    @property
    def written_rows(self) -> Rows:
        """The rows that the user gets."""
        return self.rows if self.codon_rows is None else self.codon_rows

    @property
    def scores(self) -> RowScores:
        """The engine's scores that the Python interface gives with each row."""
        return RowScores(**{name: getattr(self.paths, name) for name in RowScores.field_names})

    def score_lines(self) -> bytes:
        """The batch's lines of the `--sfile` table, which go under SCORE_HEADER."""
        records = self.rows.records
        paths = self.paths
        lengths = records.lengths()
        first_matches, last_matches = matched_spans(paths.pointers)
        if self.in_bases:
            lengths, first_matches, last_matches = self.in_bases.lengths, self.in_bases.firsts, self.in_bases.lasts
        values = {
            "name": list(map(escape_cell, records.names)),
            "length": lengths,
            "from": self._on_given_strand(first_matches, lengths),
            "to": self._on_given_strand(last_matches, lengths),
            "score": [nats / math.log(2) for nats in paths.free_entropy],
            "energy": paths.energy.tolist(),
            "converged": list(map(int, paths.converged)),
            "iterations": paths.iterations.tolist(),
            "free_entropy": paths.free_entropy.tolist(),
            "internal_energy": paths.internal_energy.tolist(),
            "entropy": paths.entropy.tolist(),
            "strand": ["-" if is_reversed else "+" for is_reversed in self.is_reversed],
        }
        assert list(values) == list(_SCORE_COLUMNS)
        return "".join(map(_SCORE_LINE.format, *values.values(), strict=True)).encode()

    def _on_given_strand(self, positions: list[int], lengths: list[int]) -> list[int]:
        """Convert a 1-based position in each row's sequence to one in the sequence as the input had it."""
        return [
            length + 1 - position if is_reversed else position
            for position, length, is_reversed in zip(positions, lengths, self.is_reversed, strict=True)
        ]
