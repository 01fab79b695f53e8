"""The reads of a SAM file, and what they share with those of BAM. pysam refuses mapped reads without a header."""

import re
from collections.abc import Iterable, Iterator

from ..._errors import ScelineError
from ..._frozen import Frozen
from ..._notes import Notes, SequenceNote
from ..records import Record
from ..text import lines_of

_PAIRED, _REVERSED, _FIRST, _SECOND = 0x1, 0x10, 0x40, 0x80
_REPEATED = 0x100 | 0x800  # secondary and supplementary alignments
_COMPLEMENTS = str.maketrans("ACGTURYMKHBVD", "TGCAAYRKMDVBH")
# A header line, unless it starts a FASTQ record; or a read's name, flag, reference, position, quality and CIGAR.
_START = re.compile(r"@(?:[A-Za-z]{2}\t|CO\n)(?!.*\n.*\n\+)|[^\t\n@]+\t\d+\t[^\t\n]+\t\d+\t\d+\t(?:\*|\d+[A-Z=])")


class Read(Frozen):
    """One alignment of a read, as the file stores it."""

    name: str
    flag: int
    letters: str
    is_clipped: bool  # hard, so that the clipped bases are not in the file


def starts_like_sam(text: str) -> bool:
    """Whether the first line is one of SAM's header lines, or a read."""
    return bool(_START.match(text))


def sam_reads(pieces: Iterable[str], label: str) -> Iterator[Read]:
    """The reads in the pieces of a SAM text. Header lines may stand anywhere, as they do in joined files."""
    for number, line in enumerate(lines_of(pieces), 1):
        if line.startswith("@") or not line.strip():
            continue
        fields, fault = line.rstrip().split("\t", 11), ""
        if len(fields) < 11:
            fault = f"it has {len(fields)} fields, and a read has at least 11"
        elif not fields[0].strip() or not fields[1].isdecimal() or len(fields[1]) > 5:
            fault = "it does not start with a name and a flag"
        elif fields[10] != "*" and len(fields[10]) != len(fields[9]):
            fault = "its qualities and its residues differ in number"
        if fault:
            raise ScelineError(f"{label}, line {number} is not valid SAM: {fault}")
        yield Read(fields[0], int(fields[1]), "" if fields[9] == "*" else fields[9], "H" in fields[5])


def as_sequenced(reads: Iterable[Read], notes: Notes) -> Iterator[Record]:
    """Each read once, on the strand that was sequenced."""
    for read in reads:
        if read.flag & _REPEATED:
            continue
        name, letters = "_".join(read.name.split()), read.letters
        if read.flag & _PAIRED and read.flag & _FIRST:
            name += "/1"
        if read.flag & _PAIRED and read.flag & _SECOND:
            name += "/2"
        if not letters:
            notes.add(SequenceNote.NO_RESIDUES, name)
        elif read.is_clipped:
            notes.add(SequenceNote.HARD_CLIPPED, name)
        if read.flag & _REVERSED:
            # Before 0.24, pysam's own reverse complement leaves the ambiguous letters as they are.
            letters = letters.upper().translate(_COMPLEMENTS)[::-1]
        yield Record(name, letters)
