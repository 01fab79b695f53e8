"""Writes Stockholm with PP, PP_cons and RF lines, laid out as by hmmalign."""

import itertools

from ..._arrays import array_of
from .._row_text import POSTERIOR_UNIT, posterior_symbols
from .drafts import Draft
from .layout import Layout
from .padded import PaddedAlignment, padded_labels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_RENAMING_WARNING = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'
_BLOCK_WIDTH = 200  # columns


def write_stockholm(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    """Write the alignment in blocks of 200 columns, or in one block for the `pfam` format."""
    warning = _RENAMING_WARNING if alignment.names_repeat else ""
    features = "".join(f"#=GF {tag} {text}\n" for tag, text in layout.about if text)
    stream.write(f"# STOCKHOLM 1.0\n{warning}{features}\n".encode())
    if alignment.has_accessions:
        _write_gs_lines(alignment, b"AC", stream)
    if alignment.has_descriptions:
        _write_gs_lines(alignment, b"DE", stream)
    _write_rows(alignment, layout, stream)
    stream.write(b"//\n")


class _RowNames:
    """Names the rows in one pass over the alignment. If any name repeats, each gets its row's number as a prefix."""

    def __init__(self, alignment: PaddedAlignment) -> None:
        self._is_numbered = alignment.names_repeat
        self._digits = len(str(alignment.row_count))
        self._numbers = itertools.count()
        self.width = alignment.name_width
        if self._is_numbered:
            self.width += self._digits + len("|")

    def take(self, draft: Draft) -> list[bytes]:
        """The names of the next rows, each padded to `width`."""
        names, width = draft.names, self.width
        if self._is_numbered:
            names = [b"%0*d|%b" % (self._digits, next(self._numbers), name) for name in names]
        return [name.ljust(width) for name in names]


def _write_gs_lines(alignment: PaddedAlignment, tag: bytes, stream: BinaryIO) -> None:
    """Write the accessions (AC) or the descriptions (DE) of the rows that have one, and a blank line."""
    row_names = _RowNames(alignment)
    for draft in alignment.batches():
        texts = draft.accessions if tag == b"AC" else draft.descriptions  # empty if no row of the batch has one
        pairs = zip(row_names.take(draft), texts, strict=False)
        stream.write(b"".join([b"#=GS %b %b %b\n" % (name, tag, text) for name, text in pairs if text]))
    stream.write(b"\n")


def _write_rows(alignment: PaddedAlignment, layout: Layout, stream: BinaryIO) -> None:
    """Write the blocks: each row with its #=GR PP line, and then the #=GC lines."""
    row_names = _RowNames(alignment)
    annotation = _column_annotation(alignment, layout)
    pp_markup_width = len("#=GR ") + len(" PP")  # around the name
    label_widths = [len(b"#=GC " + tag) for tag in annotation]
    has_room_for_pp = layout.as_cmalign or not layout.noprob
    label_widths.append(row_names.width + pp_markup_width if has_room_for_pp else row_names.width)
    margin = max(label_widths) + 1

    def labels_and_lines(draft: Draft) -> tuple[bytes, bytes]:
        names = row_names.take(draft)
        if not draft.column_posteriors:
            return padded_labels(names, margin), alignment.lines(draft)
        blanks = b" " * (margin - row_names.width)
        row_and_pp_labels = b"%b" + blanks + b"#=GR %b PP" + blanks[pp_markup_width:]
        return b"".join([row_and_pp_labels % (name, name) for name in names]), alignment.lines(draft)

    def gc_lines(block: slice) -> bytes:
        return b"".join((b"#=GC " + tag).ljust(margin) + line[block] + b"\n" for tag, line in annotation.items())

    block_width = _BLOCK_WIDTH if layout.format == "stockholm" else alignment.width
    alignment.write_blocks(stream, block_width, labels_and_lines, after=gc_lines)


def _column_annotation(alignment: PaddedAlignment, layout: Layout) -> dict[bytes, bytes]:
    """The #=GC lines by their tags, in the order in which they are written."""
    annotation = {}
    if layout.structure:
        annotation[b"SS_cons"] = alignment.annotation_line(layout.structure)
    if not (layout.noprob or layout.as_cmalign):
        annotation[b"PP_cons"] = _pp_consensus(alignment)
    return annotation | alignment.model_annotation(layout)


def _pp_consensus(alignment: PaddedAlignment) -> bytes:
    """The PP_cons line: the mean PP of each column's residues, or a dot if it has none."""
    totals, counts = alignment.column_posteriors
    means = [total * POSTERIOR_UNIT / max(count, 1) for total, count in zip(totals, counts, strict=True)]
    symbols = posterior_symbols(array_of(means, "f")).tobytes().decode()
    line = "".join([symbol if count else "." for symbol, count in zip(symbols, counts, strict=True)])
    return alignment.annotation_line(line)
