"""GenBank, EMBL and UniProt entries.

They are cut apart here, and Easel parses the fields of each.
Given several, it can silently skip one, or give it another's residues.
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

_OPENING = re.compile(r"^(LOCUS |ID   ) *(\S*)", re.MULTILINE)
_FIELD = re.compile(r"^(?:DEFINITION|ACCESSION|FEATURES|ORIGIN|XX$|(?:AC|DE|SQ)   )", re.MULTILINE)
_RESIDUES = re.compile(r"^(?:ORIGIN|SQ   )", re.MULTILINE)
_GENBANK_TAG = re.compile(r"^(LOCUS|DEFINITION|VERSION) +", re.MULTILINE)
_NO_LAYOUT = str.maketrans("", "", "0123456789 \t\n")
_END = re.compile(r"\n[ \t]*//")
_FORMATS = {"LOCUS ": ("genbank", "\nORIGIN"), "ID   ": ("embl", "\nSQ   ")}  # and the line before the residues


def has_entries(text: str) -> bool:
    """Whether an entry starts in this text, perhaps after the header of a release."""
    opening = _OPENING.search(text)
    return opening is not None and bool(not opening.start() or _FIELD.search(text, opening.end()))


def flat_file_records(pieces: Iterator[str], notes: Notes, label: str) -> Iterator[Record]:
    """The sequences in the pieces of a flat file, or of several that were joined."""
    for text in whole_entries(pieces):
        parts = _END.split(text)
        for number, part in enumerate(parts, 1):
            opening = _OPENING.search(part)
            yield from _between_entries(part[: opening.start()] if opening else part, label)
            if not opening:
                continue
            format, heading = _FORMATS[opening[1]]
            if number == len(parts) or _OPENING.search(part, opening.end()):
                raise ScelineError(f"{label} is not valid {format}: entry {opening[2]} is cut off before its // line")
            fields, _, rest = part[opening.start() :].partition(heading)
            name, description, accession = _header(f"{fields}{heading}\n//\n", format, opening[2], label)
            record = Record(name, rest.partition("\n")[2].translate(_NO_LAYOUT), description, accession)
            if not record.letters:
                notes.add(SequenceNote.NO_RESIDUES, record.name)
            yield record


def _between_entries(text: str, label: str) -> Iterator[Record]:
    """Free text is skipped, but no sequence."""
    if _RESIDUES.search(text):
        raise ScelineError(f"{label} is damaged: an entry has no LOCUS or ID line")
    if (start := f"\n{text}".find("\n>")) >= 0:
        yield from (replace(record, line=0) for record in fasta_records(text[start:], label))


def _header(entry: str, format: str, name: str, label: str) -> tuple[str, str, str]:
    from pyhmmer.easel import SequenceFile

    # Easel takes these values from the thirteenth symbol on, even of a shorter line.
    entry = _GENBANK_TAG.sub(lambda tag: tag[1].ljust(12), entry)
    try:
        with SequenceFile(io.BytesIO(entry.encode()), format) as file:
            sequence = file.read()
    except (ValueError, EOFError) as error:
        cause = re.sub(r"^(Could not parse file: )?(Line -?\d+: )?", "", str(error))  # it counts within the entry
        raise ScelineError(f"{label} is not valid {format}: entry {name}: {cause}") from None
    return header_of(sequence, label)
