"""Parses SAM, and turns the reads of SAM or BAM into records. pysam refuses mapped SAM reads without a header."""

import re
from collections.abc import Iterable, Iterator

from ..._errors import ScelineError
from ..._frozen import Frozen
from ..._notes import Notes, SequenceNote
from ..records import Record
from ..text import lines_of

# The bits of a read's flag.
_PAIRED = 0x1
_REVERSED = 0x10
_FIRST_OF_PAIR = 0x40
_SECOND_OF_PAIR = 0x80
_SECONDARY_OR_SUPPLEMENTARY = 0x100 | 0x800
_MAX_FLAG_DIGITS = 5
_MANDATORY_FIELDS = 11
_COMPLEMENTS = str.maketrans("ACGTURYMKHBVD", "TGCAAYRKMDVBH")
# A header line, unless it starts a FASTQ record; or a read's name, flag, reference, position, quality and CIGAR.
_START = re.compile(r"@(?:[A-Za-z]{2}\t|CO\n)(?!.*\n.*\n\+)|[^\t\n@]+\t\d+\t[^\t\n]+\t\d+\t\d+\t(?:\*|\d+[A-Z=])")


class Read(Frozen):
    """One alignment of a read, as the file stores it."""

    name: str
    flag: int
    letters: str
    is_hard_clipped: bool  # the clipped bases are not in the file


def starts_like_sam(text: str) -> bool:
    """Whether the first line is one of SAM's header lines, or a read."""
    return bool(_START.match(text))


def sam_reads(pieces: Iterable[str], label: str) -> Iterator[Read]:
    """The reads in the pieces of a SAM text. Header lines may stand anywhere, as they do in joined files."""
    for number, line in enumerate(lines_of(pieces), 1):
        if line.startswith("@") or not line.strip():
            continue
        fields = line.rstrip().split("\t", _MANDATORY_FIELDS)
        if len(fields) < _MANDATORY_FIELDS:
            fault = f"it has {len(fields)} fields, and a read has at least {_MANDATORY_FIELDS}"
            raise _invalid_line_error(label, number, fault)
        name, flag, _, _, _, cigar, _, _, _, letters, qualities = fields[:_MANDATORY_FIELDS]
        if not name.strip() or not flag.isdecimal() or len(flag) > _MAX_FLAG_DIGITS:
            raise _invalid_line_error(label, number, "it does not start with a name and a flag")
        if qualities != "*" and len(qualities) != len(letters):
            raise _invalid_line_error(label, number, "its qualities and its residues differ in number")
        yield Read(name, int(flag), "" if letters == "*" else letters, is_hard_clipped="H" in cigar)


def _invalid_line_error(label: str, line: int, fault: str) -> ScelineError:
    return ScelineError(f"{label}, line {line} is not valid SAM: {fault}")


def as_sequenced(reads: Iterable[Read], notes: Notes) -> Iterator[Record]:
    """Yield each read once, on the strand that was sequenced. The names of mates get /1 and /2."""
    for read in reads:
        if read.flag & _SECONDARY_OR_SUPPLEMENTARY:
            continue
        name = "_".join(read.name.split())
        letters = read.letters
        if read.flag & _PAIRED and read.flag & _FIRST_OF_PAIR:
            name += "/1"
        if read.flag & _PAIRED and read.flag & _SECOND_OF_PAIR:
            name += "/2"
        if not letters:
            notes.add(SequenceNote.NO_RESIDUES, name)
        elif read.is_hard_clipped:
            notes.add(SequenceNote.HARD_CLIPPED, name)
        if read.flag & _REVERSED:
            # Before 0.24, pysam's own reverse complement leaves the ambiguous letters as they are.
            letters = letters.upper().translate(_COMPLEMENTS)[::-1]
        yield Record(name, letters)
