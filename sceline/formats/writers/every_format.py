"""Writes alignments in hmmalign's formats."""

from collections.abc import Iterable
from contextlib import closing
from typing import BinaryIO, cast

import numpy as np

from ..._arrays import Bytes
from ..records import Notes, Records
from ..rows import Rows
from ..spool import Spool
from .layout import Layout
from .padded import Padded, label_table, shown_zones
from .stockholm import write_stockholm

_LINE = 60
_PHYLIP_NAME = 10
_CLUSTAL_PROGRAMS = {"clustal": b"CLUSTAL 2.1", "clustallike": b"EASEL (0.48)"}
_AS_PSIBLAST = np.frombuffer(bytes.maketrans(b".*", b"--"), np.uint8)
_AS_PHYLIP = np.frombuffer(bytes.maketrans(b".", b"-").upper(), np.uint8)


def write_alignment(batches: Iterable[Rows | bytes], stream: BinaryIO, layout: Layout, notes: Notes) -> None:
    """There must be a row. A2M is written as the batches come; the other formats must first see every insert.

    A batch of A2M may already be text.
    """
    if layout.format == "a2m":
        for rows in batches:
            if isinstance(rows, bytes):
                stream.write(rows)
                continue
            # In A2M, O marks a free insertion module and * is not a residue.
            texts = rows.unpadded(shown_zones(layout, rows.pointers.shape[1]))
            _write_fasta(rows.records, [text.replace("O", "X").replace("*", "") for text in texts], stream)
        return
    with closing(Spool()) as spool:
        _PADDED[layout.format](Padded(cast(Iterable[Rows], batches), layout, spool, notes), layout, stream)


def _write_fasta(records: Records, texts: list[str], stream: BinaryIO) -> None:
    lines = []
    for k, text in enumerate(texts):
        header = filter(None, (records.names[k], records.accessions[k], records.descriptions[k]))
        lines.append(">" + " ".join(header))
        lines += [text[start : start + _LINE] for start in range(0, len(text), _LINE)]
    stream.write(("\n".join(lines) + "\n").encode())


def _write_afa(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    for rows in alignment.parts():
        _write_fasta(rows.records, [row.tobytes().decode() for row in rows.padded(alignment.widths)], stream)


def _names(rows: Rows, width: int) -> Bytes:
    return label_table(map(str.encode, rows.records.names), width)


def _write_psiblast(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    width = alignment.name_width + 2
    alignment.write_blocks(
        stream, _LINE, lambda rows: (_names(rows, width), _AS_PSIBLAST[rows.padded(alignment.widths)])
    )


def _write_selex(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    width, marks = max(alignment.name_width, 4) + 1, alignment.column_marks(layout.mask)

    def annotation(block: slice) -> bytes:
        lines = ((b"#=" + tag).ljust(width) + line[block].tobytes() + b"\n" for tag, line in marks.items())
        return b"".join([b"\n" if block.start else b"", *lines])

    alignment.write_blocks(stream, _LINE, lambda rows: (_names(rows, width), rows.padded(alignment.widths)), annotation)


def _write_clustal(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    width = alignment.name_width + 1
    lowest, highest = np.full(alignment.width, 255, np.uint8), np.zeros(alignment.width, np.uint8)

    def lines_of(rows: Rows) -> tuple[Bytes, Bytes]:
        lines = rows.padded(alignment.widths)
        np.minimum(lowest, lines.min(axis=0), out=lowest)
        np.maximum(highest, lines.max(axis=0), out=highest)
        return _names(rows, width), lines

    def conservation(block: slice) -> bytes:
        is_one_letter = (lowest[block] == highest[block]) & (lowest[block] >= ord("A"))
        return b" " * width + bytes(b" *"[flag] for flag in is_one_letter.tolist()) + b"\n"

    stream.write(_CLUSTAL_PROGRAMS[layout.format] + b" multiple sequence alignment\n")
    alignment.write_blocks(stream, _LINE, lines_of, lambda block: b"\n", conservation)


def _write_phylip(alignment: Padded, layout: Layout, stream: BinaryIO) -> None:
    def lines_of(rows: Rows) -> tuple[Bytes, Bytes]:
        names = (name.encode()[:_PHYLIP_NAME].decode(errors="ignore").encode() for name in rows.records.names)
        return label_table(names, _PHYLIP_NAME + 1), _AS_PHYLIP[rows.padded(alignment.widths)]

    stream.write(b" %d %d\n" % (alignment.count, alignment.width))
    if layout.format == "phylip":
        alignment.write_blocks(stream, _LINE, lines_of, labels_once=True)
        return
    for rows in alignment.parts():
        for label, line in zip(*(map(bytes, table) for table in lines_of(rows)), strict=True):
            stream.write(label + b"".join(line[start : start + _LINE] + b"\n" for start in range(0, len(line), _LINE)))


_PADDED = {
    "stockholm": write_stockholm, "pfam": write_stockholm, "afa": _write_afa, "psiblast": _write_psiblast,
    "clustal": _write_clustal, "clustallike": _write_clustal, "phylip": _write_phylip, "phylips": _write_phylip,
    "selex": _write_selex,
}  # fmt: skip
