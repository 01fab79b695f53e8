"""Writes alignments in hmmalign's formats."""

from collections.abc import Iterable, Iterator
from contextlib import closing

from ..._arrays import array_of
from ..._notes import Notes, RunNote, SequenceNote
from .._row_text import keep_conserved, wrap_rows
from ..rows import CLEAR_INSERT_BIT, Rows
from ..spool import Spool
from .drafts import FORMATS_WITH_MARKUP, LINE_WIDTH, Draft, make_draft
from .layout import Layout
from .padded import PaddedAlignment, padded_labels
from .stockholm import write_stockholm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_PHYLIP_NAME_BYTES = 10
_CLUSTAL_PROGRAMS = {"clustal": b"CLUSTAL 2.1", "clustallike": b"EASEL (0.48)"}
_AS_PSIBLAST = bytes.maketrans(b".*~", b"---")
_AS_PHYLIP = bytes.maketrans(b".~", b"-?").upper()
_SHARED_PADDING_NOTE = (
    "too many residues are aligned to nothing for each to get a column, so they share some; "
    "for a tree builder, leave them out with --matchonly or --mask"
)


def write_alignment(batches: Iterable[Rows | Draft | bytes], stream: BinaryIO, layout: Layout, notes: Notes) -> None:
    """Write an alignment of at least one row. Each batch is either Rows, or what `make_draft` made of them.

    A2M is written as the batches come. The other formats must first see every insert.
    """
    drafts = (make_draft(batch, layout, notes) if isinstance(batch, Rows) else batch for batch in batches)
    if layout.format == "a2m":
        for text in drafts:
            assert isinstance(text, bytes)
            stream.write(text)
        return
    unpadded: Iterable[Draft] = map(_as_draft, drafts)
    if layout.for_tree_builders:
        unpadded = _stagger_inserts(unpadded, layout, notes)
    with closing(Spool()) as spool:
        alignment = PaddedAlignment(unpadded, spool, layout.unit)
        if layout.format in ("phylip", "phylips"):
            _note_phylip_name_clashes(alignment, notes)
        _PADDED_WRITERS[layout.format](alignment, layout, stream)


def _as_draft(batch: Draft | bytes) -> Draft:
    assert isinstance(batch, Draft), "only A2M comes as finished text"
    return batch


def _stagger_inserts(drafts: Iterable[Draft], layout: Layout, notes: Notes) -> Iterator[Draft]:
    from .staggering import Staggering

    staggering = Staggering(layout.unit)
    yield from staggering.apply(drafts)
    if not staggering.has_few_inserts and layout.format not in FORMATS_WITH_MARKUP:
        notes.remark(RunNote.SHARED_PADDING, _SHARED_PADDING_NOTE)


def _note_phylip_name_clashes(alignment: PaddedAlignment, notes: Notes) -> None:
    """Add a note for each name that differs from an earlier one only beyond the bytes that PHYLIP keeps."""
    if alignment.name_width <= _PHYLIP_NAME_BYTES:
        return
    first_name_by_prefix: dict[bytes, bytes] = {}
    for draft in alignment.batches():
        for name in draft.names:
            if first_name_by_prefix.setdefault(name[:_PHYLIP_NAME_BYTES], name) != name:
                notes.add(SequenceNote.SAME_PHYLIP_NAME, name.decode())


def _sequential_text(labels: list[bytes], lines: bytes, line_width: int) -> bytes:
    """Each label followed by its whole row, wrapped. `lines` holds the padded rows end to end."""
    row_width = len(lines) // len(labels)
    bounds = array_of(range(0, len(lines) + 1, row_width), "q")
    return wrap_rows(labels, lines, bounds, CLEAR_INSERT_BIT, line_width)


def _write_afa(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    for draft in alignment.parts():
        lines = alignment.lines(draft)
        if layout.for_tree_builders or layout.codons:
            lines = lines.replace(b".", b"-")
        stream.write(_sequential_text(draft.fasta_headers(), lines, LINE_WIDTH))


def _write_psiblast(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    margin = alignment.name_width + 2

    def labels_and_lines(draft: Draft) -> tuple[bytes, bytes]:
        return padded_labels(draft.names, margin), alignment.lines(draft).translate(_AS_PSIBLAST)

    alignment.write_blocks(stream, LINE_WIDTH, labels_and_lines)


def _write_selex(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    margin = max(alignment.name_width, len("#=RF")) + 1
    annotation = alignment.model_annotation(layout)
    if layout.as_cmalign:
        annotation = {b"CS": alignment.annotation_line(layout.structure)} | annotation

    def annotation_lines(block: slice) -> bytes:
        separator = b"\n" if block.start > 0 else b""
        lines = [(b"#=" + tag).ljust(margin) + line[block] + b"\n" for tag, line in annotation.items()]
        return separator + b"".join(lines)

    def labels_and_lines(draft: Draft) -> tuple[bytes, bytes]:
        return padded_labels(draft.names, margin), alignment.lines(draft)

    alignment.write_blocks(stream, LINE_WIDTH, labels_and_lines, before=annotation_lines)


def _write_clustal(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    margin = alignment.name_width + 1
    conserved = bytearray()  # per column, the symbol that all rows so far have, or 0

    def labels_and_lines(draft: Draft) -> tuple[bytes, bytes]:
        lines = alignment.lines(draft)
        if not conserved:
            conserved.extend(lines[: alignment.width])
        keep_conserved(conserved, lines)
        return padded_labels(draft.names, margin), lines

    def conservation_line(block: slice) -> bytes:
        stars = b"".join([b"*" if chr(symbol).isalpha() else b" " for symbol in conserved[block]])
        return b" " * margin + stars + b"\n"

    stream.write(_CLUSTAL_PROGRAMS[layout.format] + b" multiple sequence alignment\n")
    alignment.write_blocks(stream, LINE_WIDTH, labels_and_lines, before=lambda block: b"\n", after=conservation_line)


def _write_phylip(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    """Write PHYLIP: interleaved for the format `phylip`, and sequential for `phylips`."""

    def lines_of(draft: Draft) -> bytes:
        return alignment.lines(draft).translate(_AS_PHYLIP)

    def labels_and_lines(draft: Draft) -> tuple[bytes, bytes]:
        return b"".join(_phylip_labels(draft.names, layout)), lines_of(draft)

    stream.write(b" %d %d\n" % (alignment.row_count, alignment.width))
    # FastTree takes a line that is not indented for a new name. So for tree builders, each row has one line.
    line_width = alignment.width if layout.for_tree_builders or layout.codons else LINE_WIDTH
    if layout.format == "phylip":
        alignment.write_blocks(stream, line_width, labels_and_lines, labels_once=True)
        return
    for draft in alignment.parts():
        stream.write(_sequential_text(_phylip_labels(draft.names, layout), lines_of(draft), line_width))


def _phylip_labels(names: list[bytes], layout: Layout) -> list[bytes]:
    """The names cut or padded to PHYLIP's width, each with a blank after it. A UTF-8 symbol that is cut is dropped."""
    width = _PHYLIP_NAME_BYTES + (2 if layout.codons else 1)  # for PAML, only two blanks end a name
    return [name[:_PHYLIP_NAME_BYTES].decode(errors="ignore").encode().ljust(width) for name in names]


_PADDED_WRITERS = {
    "stockholm": write_stockholm,
    "pfam": write_stockholm,
    "afa": _write_afa,
    "psiblast": _write_psiblast,
    "clustal": _write_clustal,
    "clustallike": _write_clustal,
    "phylip": _write_phylip,
    "phylips": _write_phylip,
    "selex": _write_selex,
}
