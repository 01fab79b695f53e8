"""Stockholm with PP, PP_cons and RF lines, laid out as by hmmalign."""

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ..._arrays import Bytes
from .._row_text import posterior_symbols
from ..rows import Rows
from .layout import Layout
from .padded import Padded, label_table

_RENAMED = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'
_BLOCK = 200


def write_stockholm(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    """Write the alignment in blocks of 200 columns, or in one block for the `pfam` format."""
    digits = len(str(alignment.count)) * alignment.names_repeat
    name_width = alignment.name_width + digits + alignment.names_repeat

    def names_of(rows: Rows, numbers: Iterator[int]) -> list[bytes]:
        names = rows.records.names
        if digits:
            names = [f"{next(numbers):0{digits}}|{name}" for name in names]
        return [name.encode().ljust(name_width) for name in names]

    features = "".join(f"#=GF {tag} {text}\n" for tag, text in layout.about.items() if text)
    stream.write(f"# STOCKHOLM 1.0\n{_RENAMED * alignment.names_repeat}{features}\n".encode())
    for tag in [b"AC"] * alignment.has_accessions + [b"DE"] * alignment.has_descriptions:
        numbers = itertools.count()
        for rows in alignment.parts():
            texts = rows.records.accessions if tag == b"AC" else rows.records.descriptions
            pairs = zip(names_of(rows, numbers), texts, strict=True)
            stream.write(b"".join(b"#=GS %b %b %b\n" % (name, tag, text.encode()) for name, text in pairs if text))
        stream.write(b"\n")

    marks = alignment.column_marks(layout.mask)
    margin = max(name_width + 1, 8)
    if not layout.noprob:
        total, count = alignment.posterior_totals
        means = np.where(count > 0, posterior_symbols(total / count.clip(1)), ord(".")).astype(np.uint8)
        marks, margin = {b"PP_cons": alignment.at_columns(means)} | marks, max(name_width + 9, 13)
    numbers = itertools.count()

    def lines_of(rows: Rows) -> tuple[Bytes, Bytes]:
        names, residues = label_table(names_of(rows, numbers), margin), rows.padded(alignment.widths)
        if rows.posteriors is None:
            return names, residues
        tags = np.tile(label_table([b"#=GR %b PP" % (b" " * name_width)], margin), (len(rows), 1))
        tags[:, 5 : 5 + name_width] = names[:, :name_width]
        lines = np.hstack([residues, rows.padded_posteriors(alignment.widths)])
        return np.hstack([names, tags]).reshape(-1, margin), lines.reshape(-1, alignment.width)

    def annotation(block: slice) -> bytes:
        return b"".join((b"#=GC " + tag).ljust(margin) + line[block].tobytes() + b"\n" for tag, line in marks.items())

    alignment.write_blocks(
        stream, _BLOCK if layout.format == "stockholm" else alignment.width, lines_of, after=annotation
    )
    stream.write(b"//\n")
