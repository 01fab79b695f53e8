"""Aligning for the command line. What can become text at once does so in the worker, and only that comes back."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..formats.writers.every_format import write_alignment
from ..formats.writers.layout import Layout
from .aligner import Aligner


class AlignedText(NamedTuple):
    """What a worker sends back for one batch. `rows` is finished text for A2M; `scores` is TSV, or empty."""

    sequences: int
    rows: Rows | bytes
    scores: bytes
    notes: Notes


@dataclass(frozen=True)
class TextAligner:
    """A `Job` that aligns a batch and formats it as far as one batch allows."""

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

    def do(self, records: Records) -> AlignedText:
        aligned = self.aligner.do(records)
        scores = aligned.score_lines() if self.with_scores else b""
        if self.layout.format != "a2m":
            return AlignedText(len(records), aligned.rows, scores, aligned.notes)
        text = io.BytesIO()
        write_alignment([aligned.rows], text, self.layout, aligned.notes)
        return AlignedText(len(records), text.getvalue(), scores, aligned.notes)
