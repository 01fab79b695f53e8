"""Reads unaligned sequences from a file of any supported format."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, closing

from ..._errors import ScelineError
from ..._frozen import replace
from ..._notes import Notes, SequenceNote
from ...model.alphabet import Alphabet
from ..records import Record, Records, batches, with_nucleotides_noted
from ..text import decoded, label_of, open_input
from .fasta import ALIGNED_FASTA, after_preamble, fasta_batches, fasta_records, without_annotation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

_FORMATS = {
    "FASTA": "fasta afa a2m a3m daemon hmmpgmd",
    "database entries": "embl genbank ddbj uniprot",
    "an alignment": "stockholm pfam psiblast clustal clustallike phylip phylips selex nexus msf mega",
    "reads": "fastq sam bam",
    "a BLAST database": "ncbi",
}
_KIND_OF_FORMAT = {format: kind for kind, formats in _FORMATS.items() for format in formats.split()}
_NO_GAPS = str.maketrans("", "", "-._~?")
_RESIDUES_PER_BATCH = 200_000
_PROBED_RECORDS = 30


def read_batches(
    path: StrPath,
    alphabet: Alphabet,
    notes: Notes,
    longest: int | None = None,
    format: str | None = None,
    kept_gaps: str = "",
) -> Iterator[Records]:
    """Read a file, or standard input for `-`, as batches of coded records.

    The format is told from the content; a given `format` is only checked. FASTA records of over `longest` symbols may
    be spread over several batches, and may keep their gap symbols: see `records.batches`.
    """
    label, count, format = label_of(path), 0, format and format.lower()
    if format is not None and format not in _KIND_OF_FORMAT:
        raise ScelineError(f"unknown input format {format!r}: choose one of {', '.join(_KIND_OF_FORMAT)}")
    if format == "ncbi":  # several files, which no content could tell
        from .blast_database import blast_records

        found = batches(blast_records(path), alphabet, _RESIDUES_PER_BATCH, notes, label)
        yield from with_nucleotides_noted(found, alphabet, notes)
        return
    with open_input(path, notes=notes) as source, ExitStack() as stack:
        if source.start.startswith(b"BAM\1"):
            from .bam import bam_reads
            from .sam import as_sequenced

            _check_kind("reads", format, label)
            reads = stack.enter_context(closing(bam_reads(source, label)))
            found = batches(as_sequenced(reads, notes), alphabet, _RESIDUES_PER_BATCH, notes, label)
        else:
            found = _text_batches(decoded(source, label, notes), alphabet, notes, label, longest, format, kept_gaps)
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
    kept_gaps: str,
) -> Iterator[Records]:
    start = content = ""
    for piece in pieces:
        start += piece
        content = after_preamble(start)
        if len(content) > 8:
            break
    if not content:
        return iter(())
    line, rest = 1 + start.count("\n", 0, -len(content)), itertools.chain([content], pieces)
    if content.startswith(">"):
        _check_kind("FASTA", format, label)
        notes = Notes() if format in ALIGNED_FASTA else notes  # their gaps need no note
        if not is_dotted_fasta(content, label):
            return fasta_batches(rest, alphabet, notes, label, line, longest, kept_gaps)
        records = _undotted(list(without_annotation(fasta_records("".join(rest), label, line), notes)), notes)
        return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label, kept_gaps)
    from . import fastq, flat_files, sam

    rest = itertools.chain(["\n" * (line - 1)], rest)  # so that errors count the lines before it too
    if sam.starts_like_sam(content):
        _check_kind("reads", format, label)
        records = sam.as_sequenced(sam.sam_reads(rest, label), notes)
    elif content.startswith("@"):
        _check_kind("reads", format, label)
        records = fastq.fastq_records(rest, label)
    elif flat_files.has_entries(content) and (not format or _KIND_OF_FORMAT[format] != "an alignment"):
        _check_kind("database entries", format, label)
        records = flat_files.flat_file_records(rest, notes, label)
    else:
        records = _alignment_records("".join([start, *pieces]), notes, label, format)
    return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label)


def is_dotted_fasta(start: str, label: str) -> bool:
    """Whether FASTA that starts so has dots for "as in the first row". No record of it can be read on its own."""
    try:
        records = list(itertools.islice(fasta_records(start, label), _PROBED_RECORDS))
    except ScelineError:  # the reader will report it, with the right line
        return False
    if not any("." in record.letters for record in records):
        return False
    from ..seeds.ditto import has_dittos

    *rows, last = ("".join(record.letters.split()) for record in records)
    return has_dittos([*rows, last] if rows and len(last) >= len(rows[0]) else rows)  # the text may end in a record


def _undotted(records: list[Record], notes: Notes) -> Iterator[Record]:
    from ..seeds.ditto import spelled_out

    first = "".join(records[0].letters.split())
    for record in records:
        if "." in (row := "".join(record.letters.split())) and len(row) == len(first):
            notes.add(SequenceNote.DITTO_DOTS, record.name)
            record = replace(record, letters=spelled_out(row, first), line=0)
        yield record


def _check_kind(kind: str, format: str | None, label: str) -> None:
    if format and _KIND_OF_FORMAT[format] != kind:
        raise ScelineError(f"{label} holds {kind}, not the {format} format")


def _alignment_records(text: str, notes: Notes, label: str, format: str | None) -> Iterator[Record]:
    from ..seeds.any_alignment import parse_alignments
    from ..seeds.ditto import has_dittos

    if format and _KIND_OF_FORMAT[format] != "an alignment":
        raise ScelineError(f"{label} is not in {format} format")
    for alignment in parse_alignments(text, label, format):
        named = zip(alignment.headers, alignment.rows, strict=True)
        records = [Record(name, row, description, accession) for (name, description, accession), row in named]
        is_dotted = alignment.may_have_dittos and has_dittos(alignment.rows)
        for record in _undotted(records, notes) if is_dotted else records:
            yield replace(record, letters=record.letters.translate(_NO_GAPS))
