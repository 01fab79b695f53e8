"""Aligning for the command line. What can become text at once does so in the worker, and only that comes back."""

from collections.abc import Iterable, Iterator

from .._frozen import Frozen
from ..formats.records import Notes, Records
from ..formats.writers.drafts import Draft, draft_of
from ..formats.writers.layout import Layout
from .aligner import Aligner


class AlignedText(Frozen, eq=False):
    """What a worker sends back for one batch. `scores` is TSV, or empty."""

    sequences: int
    rows: Draft | bytes
    scores: bytes
    notes: Notes


class TextAligner(Frozen):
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
        return AlignedText(len(records), draft_of(aligned.rows, self.layout, aligned.notes), scores, aligned.notes)
