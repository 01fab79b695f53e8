"""The job of `sceline align`: each worker aligns a batch and formats it, so that only text need come back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.writers.drafts import Draft, make_draft
from ..formats.writers.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..parallel.jobs import SequenceJob
    from .results import Aligned


class AlignedText(Frozen, eq=False):
    """What a worker sends back for one aligned batch."""

    sequence_count: int
    rows: Draft | bytes  # finished text, or a Draft that is padded once the widest insert of all batches is known
    score_lines: bytes  # for `--sfile`; empty unless asked for
    notes: Notes
    unformatted: Rows | None  # the same rows as arrays, for `--overview`; None unless asked for


class TextAligner(Frozen):
    """A `SequenceJob` that aligns a batch and formats it as far as one batch allows."""

    aligner: SequenceJob[Records, Aligned]
    layout: Layout
    with_scores: bool
    with_unformatted: bool

    @property
    def residues_per_item(self) -> int:
        return self.aligner.residues_per_item

    def items_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return self.aligner.items_of(batches)

    def cancel(self) -> None:
        self.aligner.cancel()

    def do(self, records: Records) -> AlignedText:
        aligned = self.aligner.do(records)
        return AlignedText(
            sequence_count=len(records),
            score_lines=aligned.score_lines() if self.with_scores else b"",
            rows=make_draft(aligned.written_rows, self.layout, aligned.notes),
            notes=aligned.notes,
            unformatted=aligned.rows if self.with_unformatted else None,
        )
