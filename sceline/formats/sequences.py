"""Reads unaligned sequences from a file of any supported format."""

import io
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

from .._errors import ScelineError
from .._output import Path
from .fasta import PREAMBLE, fasta_records
from .records import Record
from .text import label_of, read_text

_FLAT_FILES = {"LOCUS ": "genbank", "ID   ": "embl"}
_NO_GAPS = str.maketrans("", "", "-._~")


def read_records(path: Path) -> Iterator[Record]:
    label, pieces = label_of(path), read_text(path)
    start = content = ""
    for piece in pieces:
        start += piece
        content = _after_preamble(start)
        if len(content) > 8:
            break
    whole = itertools.chain([start], pieces)
    if not content:
        raise ScelineError(f"{label} holds no sequences")
    if content.startswith(">"):
        yield from fasta_records(whole, label)
    elif content.startswith("@"):
        yield from _fastq_records(whole, label)
    else:
        yield from _other_records("".join(whole), content, label)


def _after_preamble(text: str) -> str:
    preamble = PREAMBLE.match(text)
    assert preamble
    return text[preamble.end() :]


def record_of(sequence: Any) -> Record:
    """From a pyhmmer sequence, text or digital."""
    letters = sequence.sequence if isinstance(sequence.sequence, str) else sequence.textize().sequence
    return Record(sequence.name, letters, sequence.description or "", sequence.accession or "")


def _fastq_records(pieces: Iterable[str], label: str) -> Iterator[Record]:
    import pysam

    # pysam takes only a path, and the text may have come from a pipe or another encoding.
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="sceline-") as copy:
        copy.writelines(pieces)
        copy.flush()
        with pysam.FastxFile(copy.name) as reads:
            number = 0
            try:
                for read in reads:
                    if not read.name or len(read.quality or "") != len(read.sequence or ""):
                        raise ValueError("it has no name or no qualities")
                    number += 1
                    yield Record(read.name, read.sequence or "", (read.comment or "").strip())
            except ValueError as error:
                raise ScelineError(f"{label}: FASTQ record {number + 1} is damaged: {error}") from None


def _other_records(text: str, content: str, label: str) -> Iterator[Record]:
    from pyhmmer.easel import SequenceFile

    from .alignments import parse_alignments

    for opening, flat_format in _FLAT_FILES.items():
        if content.startswith(opening):
            try:
                with SequenceFile(io.BytesIO(content.encode() + b"\n"), flat_format) as sequences:
                    yield from map(record_of, sequences)
            except (ValueError, EOFError) as error:
                raise ScelineError(f"{label} is not valid {flat_format}: {error}") from None
            return
    for alignment in parse_alignments(text, label):
        for sequence in alignment.sequences:
            record = record_of(sequence)
            yield record._replace(letters=record.letters.translate(_NO_GAPS))
