"""Reads the sequences that a caller passes as Python objects, and turns notes into warnings."""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from .._errors import ScelineError, ScelineWarning
from .._notes import Notes
from .._types import StrPath
from ..formats.records import Record, Records, batches, with_nucleotides_noted
from ..model.alphabet import GAP_SYMBOLS, Alphabet
from ..parallel.sources import Source

if TYPE_CHECKING:
    from pyhmmer.easel import Sequence


type Sequences = Iterable[str | tuple[str, str] | Sequence]

_RESIDUES_PER_BATCH = 1_000_000


def batches_of(sequences: Sequences, alphabet: Alphabet, notes: Notes, kept_gaps: str = "") -> Iterator[Records]:
    """Check and encode strings, (name, string) pairs or pyhmmer sequences, as a file's reader does its records."""
    if isinstance(sequences, str | bytes | os.PathLike):
        raise TypeError("a collection of sequences is needed: put a single one in a list")
    encoded = batches(_records(sequences), alphabet, _RESIDUES_PER_BATCH, notes, kept_gaps=kept_gaps)
    return with_nucleotides_noted(encoded, alphabet, notes)


def database_of(database: "StrPath | Sequences", alphabet: Alphabet, notes: Notes, format: str | None) -> Source:
    """A file or a collection of sequences, as a search reads it."""
    from ..search.searcher import database_file

    if isinstance(database, str | os.PathLike):
        return database_file(database, alphabet, format)
    check_no_format(format)
    return batches_of(database, alphabet, notes, kept_gaps=GAP_SYMBOLS)


def check_no_format(format: str | None) -> None:
    """Refuse a format that is given for a collection of sequences: only a file has one to check."""
    if format is not None:
        raise ScelineError(f"the {format} format can only be checked of a file, not of a collection of sequences")


def issue_warnings(notes: Notes) -> None:
    """Issue each note as a ScelineWarning that points at the user's call of the public function."""
    for line in notes.lines():
        warnings.warn(line, ScelineWarning, stacklevel=3)


def _records(sequences: Iterable[Any]) -> Iterator[Record]:
    for number, sequence in enumerate(sequences, 1):
        if isinstance(sequence, str):
            record = Record("", sequence)
        elif isinstance(sequence, tuple) and len(sequence) == 2 and all(isinstance(part, str) for part in sequence):
            record = Record(*sequence)
        elif hasattr(sequence, "accession"):  # a pyhmmer sequence, text or digital
            letters = sequence.sequence if isinstance(sequence.sequence, str) else sequence.textize().sequence
            record = Record(sequence.name, letters, sequence.description or "", sequence.accession or "")
        else:
            raise TypeError(f"sequence {number} is not a string, a (name, string) pair or a pyhmmer sequence")
        # As in a FASTA header, the name ends at the first blank. No field may break a line.
        words = record.name.split()
        name = words[0] if words else f"seq{number}"
        description = " ".join(words[1:] + record.description.splitlines())
        accession = "_".join(record.accession.split())
        yield Record(name, record.letters, description, accession)
