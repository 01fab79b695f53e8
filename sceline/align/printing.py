"""The job of `sceline align`: each worker aligns a batch and formats it, so that only text need come back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.writers.drafts import Draft, make_draft
from ..formats.writers.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from ..parallel.jobs import SequenceJob
    from .results import Aligned


class Table:
    """A line for each sequence, written beside the alignment."""

    def __init__(
        self, lines_of: Callable[[Aligned], bytes], headers: dict[BinaryIO, bytes], footer: bytes = b""
    ) -> None:
        """`lines_of` runs on the workers. `headers` has each stream that gets the lines, and what comes before them."""
        self.lines_of = lines_of
        self._headers = headers  # they wait for the first lines, so that bad input gives no output
        self._footer = footer

    def add(self, lines: bytes) -> None:
        """Take what `lines_of` gave for the next batch."""
        for stream, header in self._headers.items():
            stream.write(header + lines)
        self._headers = dict.fromkeys(self._headers, b"")

    def finish(self) -> None:
        """Complete the table, after the last batch."""
        for stream in self._headers:
            stream.write(self._footer)
            stream.flush()  # a full disk must show before the alignment replaces an earlier one


class AlignedText(Frozen, eq=False):
    """What a worker sends back for one aligned batch."""

    sequence_count: int
    rows: Draft | bytes  # finished text, or a Draft that is padded once the widest insert of all batches is known
    table_lines: list[bytes]  # for each Table
    notes: Notes
    unformatted: Rows | None  # the same rows as arrays, for `--overview`; None unless asked for


class TextAligner(Frozen):
    """A `SequenceJob` that aligns a batch and formats it as far as one batch allows."""

    aligner: SequenceJob[Records, Aligned]
    layout: Layout
    tables: list[Callable[[Aligned], bytes]]  # the `lines_of` of each Table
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
            table_lines=[lines_of(aligned) for lines_of in self.tables],
            rows=make_draft(aligned.written_rows, self.layout, aligned.notes),
            notes=aligned.notes,
            unformatted=aligned.rows if self.with_unformatted else None,
        )
