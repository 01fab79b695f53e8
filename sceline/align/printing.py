"""Aligning for the command line. What can become text at once does so in the worker, and only that comes back."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..formats.layouts import Layout
from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..formats.writers import write_alignment
from .aligner import Aligner


class Printed(NamedTuple):
    sequences: int
    rows: Rows | bytes
    scores: bytes
    notes: Notes


@dataclass(frozen=True)
class Printing:
    aligner: Aligner
    layout: Layout
    with_scores: bool

    @property
    def residues_per_item(self) -> int:
        return self.aligner.residues_per_item

    def work_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return self.aligner.work_of(batches)

    def cancel(self) -> None:
        self.aligner.cancel()

    def do(self, records: Records) -> Printed:
        aligned = self.aligner.do(records)
        scores = aligned.score_lines() if self.with_scores else b""
        if self.layout.format != "a2m":
            return Printed(len(records), aligned.rows, scores, aligned.notes)
        text = io.BytesIO()
        write_alignment([aligned.rows], text, self.layout, aligned.notes)
        return Printed(len(records), text.getvalue(), scores, aligned.notes)
