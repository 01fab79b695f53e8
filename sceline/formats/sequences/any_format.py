"""Reads unaligned sequences from a file of any supported format."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, closing

from ..._errors import ScelineError
from ..._frozen import replace
from ..._notes import Notes, SequenceNote
from ...model.alphabet import Alphabet
from ..records import Record, Records, batches, with_nucleotides_noted
from ..text import BAM_MAGIC, decode_text, label_of, open_input
from .fasta import ALIGNED_FASTA, after_preamble, fasta_batches, fasta_records, without_annotation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

# The kinds of input that the content tells apart, as errors call them.
_FASTA = "FASTA"
_ENTRIES = "database entries"
_ALIGNMENT = "an alignment"
_READS = "reads"
_BLAST = "a BLAST database"
_FORMATS_BY_KIND = {
    _FASTA: "fasta afa a2m a3m daemon hmmpgmd",
    _ENTRIES: "embl genbank ddbj uniprot",
    _ALIGNMENT: "stockholm pfam psiblast clustal clustallike phylip phylips selex nexus msf mega",
    _READS: "fastq sam bam",
    _BLAST: "ncbi",
}
_KIND_OF_FORMAT = {format: kind for kind, formats in _FORMATS_BY_KIND.items() for format in formats.split()}
_DROP_GAPS = str.maketrans("", "", "-._~?")
_RESIDUES_PER_BATCH = 200_000
_MIN_PROBED_CHARS = 9  # after the preamble, to tell the format
_MAX_PROBED_RECORDS = 30  # to tell whether dots stand for the first row's letters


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
    label = label_of(path)
    if format is not None:
        format = format.lower()
        if format not in _KIND_OF_FORMAT:
            raise ScelineError(f"unknown input format {format!r}: choose one of {', '.join(_KIND_OF_FORMAT)}")
    if format == "ncbi":  # several files, which no content could tell
        from .blast_database import blast_records

        found = batches(blast_records(path), alphabet, _RESIDUES_PER_BATCH, notes, label)
        yield from with_nucleotides_noted(found, alphabet, notes)
        return
    count = 0
    with open_input(path, notes=notes) as source, ExitStack() as stack:
        if source.start.startswith(BAM_MAGIC):
            from .bam import bam_reads
            from .sam import as_sequenced

            _check_kind(_READS, format, label)
            reads = stack.enter_context(closing(bam_reads(source, label)))
            found = batches(as_sequenced(reads, notes), alphabet, _RESIDUES_PER_BATCH, notes, label)
        else:
            pieces = decode_text(source, label, notes)
            found = _text_batches(pieces, alphabet, notes, label, longest=longest, format=format, kept_gaps=kept_gaps)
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
    *,
    longest: int | None,
    format: str | None,
    kept_gaps: str,
) -> Iterator[Records]:
    """The batches of an input that is text. The arguments are those of `read_batches`."""
    preamble, start = _read_start(pieces)
    if not start:
        return iter(())
    if not start.startswith(">"):
        records = _non_fasta_records(preamble, start, pieces, notes=notes, label=label, format=format)
        return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label)

    _check_kind(_FASTA, format, label)
    if format in ALIGNED_FASTA:
        notes = Notes()  # discarded, as the gaps of these formats need no note
    line = 1 + preamble.count("\n")
    text = itertools.chain([start], pieces)
    if not is_dotted_fasta(start, label):
        return fasta_batches(text, alphabet, notes, label, line=line, longest=longest, kept_gaps=kept_gaps)
    dotted = list(without_annotation(fasta_records("".join(text), label, line), notes))
    records = _with_dittos_expanded(dotted, notes)
    return batches(records, alphabet, _RESIDUES_PER_BATCH, notes, label=label, kept_gaps=kept_gaps)


def _read_start(pieces: Iterator[str]) -> tuple[str, str]:
    """Take enough pieces to tell the format. Returns their leading blank lines and comments, and what follows those."""
    text = start = ""
    for piece in pieces:
        text += piece
        start = after_preamble(text)
        if len(start) >= _MIN_PROBED_CHARS:
            break
    return text.removesuffix(start), start


def _non_fasta_records(
    preamble: str, start: str, rest: Iterator[str], *, notes: Notes, label: str, format: str | None
) -> Iterator[Record]:
    """The records of a text that consists of the `preamble`, the `start` that tells its format, and the `rest`."""
    from . import fastq, flat_files, sam

    blank_lines = "\n" * preamble.count("\n")  # so that errors count the lines of the preamble too
    pieces = itertools.chain([blank_lines, start], rest)
    if sam.starts_like_sam(start):
        _check_kind(_READS, format, label)
        return sam.as_sequenced(sam.sam_reads(pieces, label), notes)
    if start.startswith("@"):
        _check_kind(_READS, format, label)
        return fastq.fastq_records(pieces, label)
    is_declared_alignment = format is not None and _KIND_OF_FORMAT[format] == _ALIGNMENT
    if flat_files.has_entries(start) and not is_declared_alignment:
        _check_kind(_ENTRIES, format, label)
        return flat_files.flat_file_records(pieces, notes, label)
    return _alignment_records("".join([preamble, start, *rest]), notes, label, format)


def is_dotted_fasta(start: str, label: str) -> bool:
    """Whether FASTA that starts so has dots for "as in the first row". No record of it can be read on its own."""
    try:
        records = list(itertools.islice(fasta_records(start, label), _MAX_PROBED_RECORDS))
    except ScelineError:  # the reader will report it, with the right line
        return False
    if not any("." in record.letters for record in records):
        return False
    from ..seeds.ditto import has_dittos

    rows = ["".join(record.letters.split()) for record in records]
    if len(rows) == 1 or len(rows[-1]) < len(rows[0]):  # `start` may end inside the last record
        rows.pop()
    return has_dittos(rows)


def _with_dittos_expanded(records: list[Record], notes: Notes) -> Iterator[Record]:
    """Replace the dots by the first record's letters, with a note, in each record that is as long as the first."""
    from ..seeds.ditto import expand_dittos

    first_row = "".join(records[0].letters.split())
    for record in records:
        row = "".join(record.letters.split())
        if "." in row and len(row) == len(first_row):
            notes.add(SequenceNote.DITTO_DOTS, record.name)
            record = replace(record, letters=expand_dittos(row, first_row), line=0)
        yield record


def _check_kind(kind: str, format: str | None, label: str) -> None:
    """Raise if the user gave a format that is not of the kind that the input holds."""
    if format and _KIND_OF_FORMAT[format] != kind:
        raise ScelineError(f"{label} holds {kind}, not the {format} format")


def _alignment_records(text: str, notes: Notes, label: str, format: str | None) -> Iterator[Record]:
    """The rows of each alignment in the text, without their gaps."""
    from ..seeds.any_alignment import parse_alignments
    from ..seeds.ditto import has_dittos

    if format and _KIND_OF_FORMAT[format] != _ALIGNMENT:
        raise ScelineError(f"{label} is not in {format} format")
    for alignment in parse_alignments(text, label, format):
        named_rows = zip(alignment.headers, alignment.rows, strict=True)
        records = [Record(name, row, description, accession) for (name, description, accession), row in named_rows]
        is_dotted = alignment.may_have_dittos and has_dittos(alignment.rows)
        for record in _with_dittos_expanded(records, notes) if is_dotted else records:
            yield replace(record, letters=record.letters.translate(_DROP_GAPS))
