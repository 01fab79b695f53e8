"""Stockholm with PP, PP_cons and RF lines, laid out as by hmmalign."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from ..._arrays import array_of
from .._row_text import POSTERIOR_UNIT, posterior_symbols
from .drafts import Draft
from .layout import Layout
from .padded import Padded, labels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_RENAMED = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'
_BLOCK = 200


def write_stockholm(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    """Write the alignment in blocks of 200 columns, or in one block for the `pfam` format."""
    digits = len(str(alignment.count)) * alignment.names_repeat
    name_width = alignment.name_width + digits + alignment.names_repeat

    def names_of(draft: Draft, numbers: Iterator[int]) -> list[bytes]:
        names = [b"%0*d|%b" % (digits, next(numbers), name) for name in draft.names] if digits else draft.names
        return [name.ljust(name_width) for name in names]

    features = "".join(f"#=GF {tag} {text}\n" for tag, text in layout.about if text)
    stream.write(f"# STOCKHOLM 1.0\n{_RENAMED * alignment.names_repeat}{features}\n".encode())
    for tag in [b"AC"] * alignment.has_accessions + [b"DE"] * alignment.has_descriptions:
        numbers = itertools.count()
        for draft in alignment.batches():
            pairs = zip(
                names_of(draft, numbers), draft.accessions if tag == b"AC" else draft.descriptions, strict=False
            )
            stream.write(b"".join([b"#=GS %b %b %b\n" % (name, tag, text) for name, text in pairs if text]))
        stream.write(b"\n")

    marks = alignment.column_marks(layout.mask)
    margin = max(name_width + 1, 8)
    if not layout.noprob:
        marks, margin = {b"PP_cons": _consensus(alignment)} | marks, max(name_width + 9, 13)
    if layout.structure:
        marks, margin = {b"SS_cons": alignment.at_columns(layout.structure)} | marks, max(margin, 13)
    numbers, blanks = itertools.count(), b" " * (margin - name_width)

    def lines_of(draft: Draft) -> tuple[bytes, bytes]:
        names = names_of(draft, numbers)
        if not draft.column_posteriors:
            return labels_of(names, margin), alignment.lines(draft)
        both = b"%b" + blanks + b"#=GR %b PP" + blanks[len(b"#=GR  PP") :]
        return b"".join([both % (name, name) for name in names]), alignment.lines(draft)

    def annotation(block: slice) -> bytes:
        return b"".join((b"#=GC " + tag).ljust(margin) + line[block] + b"\n" for tag, line in marks.items())

    alignment.write_blocks(
        stream, _BLOCK if layout.format == "stockholm" else alignment.width, lines_of, after=annotation
    )
    stream.write(b"//\n")


def _consensus(alignment: Padded) -> bytes:
    """The PP_cons line: the mean PP of each column's residues."""
    totals, counts = alignment.column_posteriors
    means = [total * POSTERIOR_UNIT / max(count, 1) for total, count in zip(totals, counts, strict=True)]
    symbols = posterior_symbols(array_of(means, "f")).tobytes().decode()
    return alignment.at_columns("".join([s if count else "." for s, count in zip(symbols, counts, strict=True)]))
