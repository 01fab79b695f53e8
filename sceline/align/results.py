"""Aligned batches, and their table of scores."""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Doubles, Ints
from ..engine.settings import Paths
from ..formats.rows import Rows

SCORE_HEADER = b"name\tlength\tfrom\tto\tscore\tenergy\tconverged\titerations\n"


@dataclass(frozen=True, eq=False)
class Aligned:
    rows: Rows
    paths: Paths

    @property
    def bits(self) -> Doubles:
        return self.paths.free_entropy / math.log(2)

    def matched_spans(self) -> tuple[Ints, Ints]:
        """The first and last matched residue of each row, 1-based, or 0 and 0."""
        pointers = self.paths.pointers
        return pointers[np.arange(len(pointers)), (pointers > 0).argmax(axis=1)], pointers.max(axis=1)

    def score_lines(self) -> bytes:
        records, paths = self.rows.records, self.paths
        columns = (
            np.diff(records.offsets), *self.matched_spans(), self.bits, paths.energy,
            paths.converged.astype(int), paths.iterations,
        )  # fmt: skip
        line = "{}\t{}\t{}\t{}\t{:.2f}\t{:.3f}\t{}\t{}\n".format
        return "".join(map(line, records.names, *(column.tolist() for column in columns))).encode()
