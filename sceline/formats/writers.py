"""Writes alignments in hmmalign's formats."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from .._arrays import Ints
from .._errors import ScelineError
from .records import Records
from .rows import Rows
from .stockholm import write_stockholm

FORMATS = ("stockholm", "pfam", "a2m", "afa")
_FASTA_WIDTH = 60
_STOCKHOLM_WIDTH = 200


def format_named(name: str) -> str:
    if name.lower() not in FORMATS:
        raise ScelineError(f"unknown output format {name!r}: choose one of {', '.join(FORMATS)}")
    return name.lower()


def write_alignment(
    batches: Iterable[Rows],
    stream: BinaryIO,
    format: str,
    trim: bool = False,
    mask: str = "",
    about: dict[str, str] | None = None,
) -> None:
    """A2M is written as the batches come. The padded formats must first see every insert."""
    format = format_named(format)
    if format == "a2m":
        for rows in batches:
            # In A2M, O marks a free insertion module and * is not a residue.
            texts = [text.replace("O", "X").replace("*", "") for text in rows.unpadded(trim)]
            _write_fasta(rows.records, texts, stream)
        return
    held = list(batches)
    widths: Ints = np.max([rows.widest_inserts() for rows in held], axis=0)
    if trim:
        widths[[0, -1]] = 0
    if format == "afa":
        for rows in held:
            _write_fasta(rows.records, [row.tobytes().decode() for row in rows.padded(widths, trim)], stream)
    else:
        write_stockholm(
            held, widths, trim, mask, about or {}, _STOCKHOLM_WIDTH if format == "stockholm" else None, stream
        )


def _write_fasta(records: Records, texts: list[str], stream: BinaryIO) -> None:
    lines = []
    for k, text in enumerate(texts):
        header = filter(None, (records.names[k], records.accessions[k], records.descriptions[k]))
        lines.append(">" + " ".join(header))
        lines += [text[start : start + _FASTA_WIDTH] for start in range(0, len(text), _FASTA_WIDTH)]
    stream.write(("\n".join(lines) + "\n").encode())
