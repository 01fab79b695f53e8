"""Reads unaligned sequences from a file of any supported format."""

import io
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any

from ..._errors import ScelineError
from ..._output import Path
from ...model.alphabet import Alphabet
from ..records import Notes, Record, Records, batches, header_of, with_nucleotides_noted
from ..text import decoded, label_of, open_input, whole_entries
from .fasta import PREAMBLE, fasta_batches

_FORMATS = {
    "FASTA": "fasta afa a2m daemon hmmpgmd",
    "database entries": "embl genbank ddbj uniprot",
    "an alignment": "stockholm pfam psiblast clustal clustallike phylip phylips selex",
    "reads": "fastq sam bam",
}
_KIND_OF_FORMAT = {format: kind for kind, formats in _FORMATS.items() for format in formats.split()}
_FLAT_FILES = {"LOCUS ": "genbank", "ID   ": "embl"}
_SAM_HEADER = re.compile(r"@(HD|SQ|RG|PG)\t[A-Z]{2}:")
_NO_GAPS = str.maketrans("", "", "-._~")
_RESIDUES_PER_BATCH = 200_000


def read_batches(
    path: Path,
    alphabet: Alphabet,
    notes: Notes,
    longest: int | None = None,
    format: str | None = None,
    keep_gaps: bool = False,
) -> Iterator[Records]:
    """Read a file, or standard input for `-`, as batches of coded records.

    The format is told from the content; a given `format` is only checked. FASTA records of over `longest` symbols may
    be spread over several batches, and with `keep_gaps` they keep their gap symbols.
    """
    label, count, format = label_of(path), 0, format and format.lower()
    if format is not None and format not in _KIND_OF_FORMAT:
        raise ScelineError(f"unknown input format {format!r}: choose one of {', '.join(_KIND_OF_FORMAT)}")
    with open_input(path) as source:
        if source.start.startswith(b"BAM\1"):
            from .reads import aligned_reads

            _check_kind("reads", format, label)
            bam = os.fspath(path) if path != "-" and os.path.isfile(path) else iter(lambda: source.read(1 << 18), b"")
            found = batches(aligned_reads(bam, label), alphabet, _RESIDUES_PER_BATCH, notes, label)
        else:
            found = _text_batches(decoded(source, label), alphabet, notes, label, longest, format, keep_gaps)
        for batch in with_nucleotides_noted(found, alphabet, notes):
            count += len(batch)
            yield batch
    if not count:
        raise ScelineError(f"{label} holds no sequences")


def _text_batches(
    pieces: Iterator[str],
    alphabet: Alphabet,
    notes: Notes,
    label: str,
    longest: int | None,
    format: str | None,
    keep_gaps: bool,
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
        _check_kind("FASTA", format, label)
        notes = Notes() if format in ("afa", "a2m") else notes  # where gaps are expected
        return fasta_batches(rest, alphabet, notes, label, 1 + start.count("\n", 0, -len(content)), longest, keep_gaps)
    if content.startswith("@"):
        from .reads import aligned_reads, fastq_records

        _check_kind("reads", format, label)
        is_sam = _SAM_HEADER.match(content)
        records = aligned_reads(map(str.encode, rest), label) if is_sam else fastq_records(rest, label)
    elif content.startswith(tuple(_FLAT_FILES)):
        _check_kind("database entries", format, label)
        records = _flat_file_records(rest, content, label)
    else:
        records = _alignment_records(start, pieces, label, format)
    return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label)


def _check_kind(kind: str, format: str | None, label: str) -> None:
    if format and _KIND_OF_FORMAT[format] != kind:
        raise ScelineError(f"{label} holds {kind}, not the {format} format")


def _after_preamble(text: str) -> str:
    preamble = PREAMBLE.match(text)
    assert preamble
    return text[preamble.end() :]


def _record_of(sequence: Any, label: str) -> Record:
    name, description, accession = header_of(sequence, label)
    try:
        return Record(name, sequence.sequence, description, accession)
    except UnicodeError:
        raise ScelineError(f"{label}, sequence {name}: a residue is not ASCII") from None


def _flat_file_records(pieces: Iterator[str], start: str, label: str) -> Iterator[Record]:
    from pyhmmer.easel import SequenceFile

    flat_format = next(name for opening, name in _FLAT_FILES.items() if start.startswith(opening))
    for text in whole_entries(pieces):
        try:
            with SequenceFile(io.BytesIO(text.encode() + b"\n"), flat_format) as sequences:
                yield from (_record_of(sequence, label) for sequence in sequences)
        except (ValueError, EOFError) as error:
            raise ScelineError(f"{label} is not valid {flat_format}: {error}") from None


def _alignment_records(start: str, pieces: Iterator[str], label: str, format: str | None) -> Iterator[Record]:
    from ..seeds.any_alignment import parse_alignments

    if format and _KIND_OF_FORMAT[format] != "an alignment":
        raise ScelineError(f"{label} is not in {format} format")
    for alignment in parse_alignments("".join([start, *pieces]), label, format):
        for (name, description, accession), row in zip(alignment.headers, alignment.rows, strict=True):
            yield Record(name, row.translate(_NO_GAPS), description, accession)
