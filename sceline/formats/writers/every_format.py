"""Writes alignments in hmmalign's formats."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing

from ..._arrays import array_of
from ..._notes import Notes, RunNote, SequenceNote
from .._row_text import keep_shared, wrapped
from ..rows import UNMARKED, Rows
from ..spool import Spool
from .drafts import HAVE_MARKUP, LINE, Draft, draft_of
from .layout import Layout
from .padded import Padded, labels_of
from .stockholm import write_stockholm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_PHYLIP_NAME = 10
_CLUSTAL_PROGRAMS = {"clustal": b"CLUSTAL 2.1", "clustallike": b"EASEL (0.48)"}
_AS_PSIBLAST = bytes.maketrans(b".*", b"--")
_AS_PHYLIP = bytes.maketrans(b".", b"-").upper()
_SHARED_PADDING = (
    "too many residues are aligned to nothing for each to get a column, so they share some; "
    "for a tree builder, leave them out with --matchonly or --mask"
)


def write_alignment(batches: Iterable[Rows | Draft | bytes], stream: BinaryIO, layout: Layout, notes: Notes) -> None:
    """There must be a row. A2M is written as the batches come; the other formats must first see every insert.

    A batch may already have been through `draft_of`.
    """
    drafts = (draft_of(batch, layout, notes) if isinstance(batch, Rows) else batch for batch in batches)
    if layout.format == "a2m":
        for text in drafts:
            assert isinstance(text, bytes)
            stream.write(text)
        return
    unpadded = map(_as_draft, drafts)
    with closing(Spool()) as spool:
        alignment = Padded(_staggered(unpadded, layout, notes) if layout.staggered else unpadded, spool)
        if layout.format in ("phylip", "phylips"):
            _note_merged_names(alignment, notes)
        _PADDED[layout.format](alignment, layout, stream)


def _as_draft(batch: Draft | bytes) -> Draft:
    assert isinstance(batch, Draft), "only A2M comes as finished text"
    return batch


def _staggered(drafts: Iterable[Draft], layout: Layout, notes: Notes) -> Iterator[Draft]:
    from .staggering import Staggering

    staggering = Staggering()
    yield from staggering.apply(drafts)
    if not staggering.is_done and layout.format not in HAVE_MARKUP:
        notes.remark(RunNote.SHARED_PADDING, _SHARED_PADDING)


def _note_merged_names(alignment: Padded, notes: Notes) -> None:
    """Of names that differ only beyond what PHYLIP keeps."""
    if alignment.name_width <= _PHYLIP_NAME:
        return
    first_with: dict[bytes, bytes] = {}
    for draft in alignment.batches():
        for name in draft.names:
            if first_with.setdefault(name[:_PHYLIP_NAME], name) != name:
                notes.add(SequenceNote.SAME_PHYLIP_NAME, name.decode())


def _row_by_row(labels: list[bytes], lines: bytes, step: int = LINE) -> bytes:
    bounds = array_of(range(0, len(lines) + 1, len(lines) // len(labels)), "q")
    return wrapped(labels, lines, bounds, UNMARKED, step)


def _write_afa(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    for draft in alignment.parts():
        lines = alignment.lines(draft)
        stream.write(_row_by_row(draft.fasta_headers(), lines.replace(b".", b"-") if layout.dashes else lines))


def _write_psiblast(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    def lines_of(draft: Draft) -> tuple[bytes, bytes]:
        return labels_of(draft.names, alignment.name_width + 2), alignment.lines(draft).translate(_AS_PSIBLAST)

    alignment.write_blocks(stream, LINE, lines_of)


def _write_selex(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    width, marks = max(alignment.name_width, 4) + 1, alignment.column_marks(layout.mask)

    def annotation(block: slice) -> bytes:
        lines = ((b"#=" + tag).ljust(width) + line[block] + b"\n" for tag, line in marks.items())
        return b"".join([b"\n" if block.start else b"", *lines])

    def lines_of(draft: Draft) -> tuple[bytes, bytes]:
        return labels_of(draft.names, width), alignment.lines(draft)

    alignment.write_blocks(stream, LINE, lines_of, annotation)


def _write_clustal(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    width, shared = alignment.name_width + 1, bytearray()

    def lines_of(draft: Draft) -> tuple[bytes, bytes]:
        lines = alignment.lines(draft)
        if not shared:
            shared.extend(lines[: alignment.width])
        keep_shared(shared, lines)
        return labels_of(draft.names, width), lines

    def conservation(block: slice) -> bytes:
        return b" " * width + bytes(b" *"[symbol >= ord("A")] for symbol in shared[block]) + b"\n"

    stream.write(_CLUSTAL_PROGRAMS[layout.format] + b" multiple sequence alignment\n")
    alignment.write_blocks(stream, LINE, lines_of, lambda block: b"\n", conservation)


def _write_phylip(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    def names_of(draft: Draft) -> list[bytes]:
        return [name[:_PHYLIP_NAME].decode(errors="ignore").encode().ljust(_PHYLIP_NAME + 1) for name in draft.names]

    def lines_of(draft: Draft) -> tuple[bytes, bytes]:
        return b"".join(names_of(draft)), alignment.lines(draft).translate(_AS_PHYLIP)

    stream.write(b" %d %d\n" % (alignment.count, alignment.width))
    # FastTree takes a line that is not indented for a new name. So for tree builders, each row has one line.
    step = alignment.width if layout.dashes else LINE
    if layout.format == "phylip":
        alignment.write_blocks(stream, step, lines_of, labels_once=True)
        return
    for draft in alignment.parts():
        stream.write(_row_by_row(names_of(draft), alignment.lines(draft).translate(_AS_PHYLIP), step))


_PADDED = {
    "stockholm": write_stockholm, "pfam": write_stockholm, "afa": _write_afa, "psiblast": _write_psiblast,
    "clustal": _write_clustal, "clustallike": _write_clustal, "phylip": _write_phylip, "phylips": _write_phylip,
    "selex": _write_selex,
}  # fmt: skip
