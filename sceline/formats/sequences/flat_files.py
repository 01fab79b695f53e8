"""Parses GenBank, EMBL and UniProt entries.

The entries are cut apart here, and Easel parses the header fields of each. Given several entries at once, it can
silently skip one, or give it another's residues.
"""

import io
import re
from collections.abc import Iterator

from ..._errors import ScelineError
from ..._frozen import replace
from ..._notes import Notes, SequenceNote
from ..records import Record, header_of
from ..text import whole_entries
from .fasta import fasta_records

_OPENING = re.compile(r"^(?P<tag>LOCUS |ID   ) *(?P<name>\S*)", re.MULTILINE)
_FIELD = re.compile(r"^(?:DEFINITION|ACCESSION|FEATURES|ORIGIN|XX$|(?:AC|DE|SQ)   )", re.MULTILINE)
_RESIDUES_HEADING = re.compile(r"^(?:ORIGIN|SQ   )", re.MULTILINE)
_GENBANK_TAG = re.compile(r"^(LOCUS|DEFINITION|VERSION) +", re.MULTILINE)
_DROP_NUMBERS_AND_BLANKS = str.maketrans("", "", "0123456789 \t\n")
_ENTRY_END = re.compile(r"\n[ \t]*//")
_GENBANK_TAG_WIDTH = 12
# By an entry's first tag: its format, and the start of the line before its residues.
_FORMATS = {"LOCUS ": ("genbank", "\nORIGIN"), "ID   ": ("embl", "\nSQ   ")}


def has_entries(text: str) -> bool:
    """Whether an entry starts in this text, perhaps after the header of a release."""
    opening = _OPENING.search(text)
    if opening is None:
        return False
    return opening.start() == 0 or _FIELD.search(text, opening.end()) is not None


def flat_file_records(pieces: Iterator[str], notes: Notes, label: str) -> Iterator[Record]:
    """The sequences in the pieces of a flat file, or of several that were joined."""
    for text in whole_entries(pieces):
        parts = _ENTRY_END.split(text)
        for number, part in enumerate(parts, 1):
            opening = _OPENING.search(part)
            yield from _between_entries(part[: opening.start()] if opening else part, label)
            if not opening:
                continue
            format, heading = _FORMATS[opening["tag"]]
            if number == len(parts) or _OPENING.search(part, opening.end()):
                fault = f"entry {opening['name']} is cut off before its // line"
                raise ScelineError(f"{label} is not valid {format}: {fault}")
            fields, _, rest = part[opening.start() :].partition(heading)
            without_residues = f"{fields}{heading}\n//\n"
            name, description, accession = _parse_header(without_residues, format, opening["name"], label)
            letters = rest.partition("\n")[2].translate(_DROP_NUMBERS_AND_BLANKS)
            if not letters:
                notes.add(SequenceNote.NO_RESIDUES, name)
            yield Record(name, letters, description, accession)


def _between_entries(text: str, label: str) -> Iterator[Record]:
    """Yield any FASTA records in the text between two entries. Free text is skipped, but a sequence never is."""
    if _RESIDUES_HEADING.search(text):
        raise ScelineError(f"{label} is damaged: an entry has no LOCUS or ID line")
    start = f"\n{text}".find("\n>")  # of the first line that starts with >
    if start >= 0:
        yield from (replace(record, line=0) for record in fasta_records(text[start:], label))


def _parse_header(entry: str, format: str, name: str, label: str) -> tuple[str, str, str]:
    """The name, description and accession that Easel reads in an entry. `name` is for errors."""
    from pyhmmer.easel import SequenceFile

    # Easel takes these values from the thirteenth symbol on, even of a shorter line.
    entry = _GENBANK_TAG.sub(lambda tag: tag[1].ljust(_GENBANK_TAG_WIDTH), entry)
    try:
        with SequenceFile(io.BytesIO(entry.encode()), format) as file:
            sequence = file.read()
    except (ValueError, EOFError) as error:
        # Easel's line number counts within the entry, and so is dropped.
        cause = re.sub(r"^(Could not parse file: )?(Line -?\d+: )?", "", str(error))
        raise ScelineError(f"{label} is not valid {format}: entry {name}: {cause}") from None
    return header_of(sequence, label)
