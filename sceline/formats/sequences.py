"""Reads unaligned sequences from a file of any supported format."""

import io
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any

from .._errors import ScelineError
from .._output import Path
from ..model.alphabet import Alphabet
from .fasta import PREAMBLE, fasta_batches
from .records import Notes, Record, Records, batches
from .text import decoded, label_of, open_input

_FLAT_FILES = {"LOCUS ": "genbank", "ID   ": "embl"}
_SAM_HEADER = re.compile(r"@(HD|SQ|RG|PG)\t[A-Z]{2}:")
_NO_GAPS = str.maketrans("", "", "-._~")
_RESIDUES_PER_BATCH = 200_000


def read_batches(path: Path, alphabet: Alphabet, notes: Notes, longest: int | None = None) -> Iterator[Records]:
    """FASTA records of over `longest` symbols may be spread over several batches."""
    label, count = label_of(path), 0
    with open_input(path) as source:
        if source.start.startswith(b"BAM\1"):
            from .reads import aligned_reads

            bam = os.fspath(path) if path != "-" and os.path.isfile(path) else iter(lambda: source.read(1 << 18), b"")
            found = batches(aligned_reads(bam, label), alphabet, _RESIDUES_PER_BATCH, notes, label)
        else:
            found = _text_batches(decoded(source, label), alphabet, notes, label, longest)
        for batch in found:
            count += len(batch)
            yield batch
    if not count:
        raise ScelineError(f"{label} holds no sequences")


def _text_batches(
    pieces: Iterator[str], alphabet: Alphabet, notes: Notes, label: str, longest: int | None
) -> Iterator[Records]:
    start = content = ""
    for piece in pieces:
        start += piece
        content = _after_preamble(start)
        if len(content) > 8:
            break
    if not content:
        return iter(())
    rest = itertools.chain([content], pieces)
    if content.startswith(">"):
        return fasta_batches(rest, alphabet, notes, label, 1 + start.count("\n", 0, -len(content)), longest)
    if content.startswith("@"):
        from .reads import aligned_reads, fastq_records

        is_sam = _SAM_HEADER.match(content)
        records = aligned_reads(map(str.encode, rest), label) if is_sam else fastq_records(rest, label)
    elif content.startswith(tuple(_FLAT_FILES)):
        records = _flat_file_records(rest, content, label)
    else:
        records = _alignment_records("".join([start, *pieces]), label)
    return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label)


def _after_preamble(text: str) -> str:
    preamble = PREAMBLE.match(text)
    assert preamble
    return text[preamble.end() :]


def record_of(sequence: Any) -> Record:
    """From a pyhmmer sequence, text or digital."""
    letters = sequence.sequence if isinstance(sequence.sequence, str) else sequence.textize().sequence
    return Record(sequence.name, letters, sequence.description or "", sequence.accession or "")


def _flat_file_records(pieces: Iterator[str], start: str, label: str) -> Iterator[Record]:
    from pyhmmer.easel import SequenceFile

    flat_format = next(name for opening, name in _FLAT_FILES.items() if start.startswith(opening))
    for text in _whole_entries(pieces):
        try:
            with SequenceFile(io.BytesIO(text.encode() + b"\n"), flat_format) as sequences:
                yield from map(record_of, sequences)
        except (ValueError, EOFError) as error:
            raise ScelineError(f"{label} is not valid {flat_format}: {error}") from None


def _whole_entries(pieces: Iterator[str]) -> Iterator[str]:
    held: list[str] = []
    for piece in pieces:
        before, end, after = piece.rpartition("\n//\n")
        if end:
            yield "".join([*held, before, end])
            held = []
        held.append(after)
    if rest := "".join(held).strip():
        yield rest


def _alignment_records(text: str, label: str) -> Iterator[Record]:
    from .alignments import parse_alignments

    for alignment in parse_alignments(text, label):
        for sequence in alignment.sequences:
            record = record_of(sequence)
            yield record._replace(letters=record.letters.translate(_NO_GAPS))
