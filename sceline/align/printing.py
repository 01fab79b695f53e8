"""Aligning for the command line. What can become text at once does so in the worker, and only that comes back."""

from collections.abc import Iterable, Iterator

from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.writers.drafts import Draft, draft_of
from ..formats.writers.layout import Layout
from .aligner import Aligner


class AlignedText(Frozen, eq=False):
    """What a worker sends back for one batch. `scores` is TSV, or empty."""

    sequences: int
    rows: Draft | bytes
    scores: bytes
    notes: Notes
    unformatted: Rows | None = None  # only if asked for


class TextAligner(Frozen):
    """A `SequenceJob` that aligns a batch and formats it as far as one batch allows."""

    aligner: Aligner
    layout: Layout
    with_scores: bool
    with_unformatted: bool = False

    @property
    def residues_per_item(self) -> int:
        return self.aligner.residues_per_item

    def items_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return self.aligner.items_of(batches)

    def cancel(self) -> None:
        self.aligner.cancel()

    def do(self, records: Records) -> AlignedText:
        aligned = self.aligner.do(records)
        scores = aligned.score_lines() if self.with_scores else b""
        text = draft_of(aligned.rows, self.layout, aligned.notes)
        return AlignedText(len(records), text, scores, aligned.notes, aligned.rows if self.with_unformatted else None)
