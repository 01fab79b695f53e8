"""Unaligned sequences: checks their letters, turns them into the codes of an alphabet, and groups them in batches."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from .._arrays import array_of, from_bytes
from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._notes import Notes, SequenceNote
from ..model.alphabet import AMINO, GAP_SYMBOLS, INVALID, Alphabet
from ._codes import from_zero, lengths_between, nucleotide_like_indices, reverse_complements

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._types import ByteBuffer, OffsetBuffer

_BLANKS = b" \t\n\r\v\f"
_DIGITS = "0123456789"
_NOT_RESIDUES = GAP_SYMBOLS + "?" + _DIGITS
_RECORD_OVERHEAD = 8  # in residues: added to each record's size, so that empty records also fill a batch


class Record(Frozen):
    """One sequence as a reader found it, before its letters are checked."""

    name: str
    letters: str  # as found, line breaks and all
    description: str = ""
    accession: str = ""
    line: int = 0  # the line of the file in which `letters` starts, from 1; 0 if unknown
    resumed: bool = False  # earlier residues of this sequence came in another record
    structure: str = ""  # the dots and brackets under an RNA


def header_of(sequence: Any, label: str) -> tuple[str, str, str]:
    """The name, description and accession of a pyhmmer sequence, cleaned so that none can break a line of output."""
    try:
        name = sequence.name
        description = sequence.description or ""
        accession = sequence.accession or ""
    except UnicodeError:
        raise ScelineError(f"{label}: a name is cut off inside a symbol that is not ASCII") from None
    if not name.strip():
        raise ScelineError(f"{label}: a sequence has no name")
    return "_".join(name.split()), " ".join(description.splitlines()), "_".join(accession.split())


class Records(Frozen, eq=False):
    """A batch of coded sequences. Sequence k is codes[offsets[k]:offsets[k + 1]]; `Alphabet` defines the codes."""

    names: list[str]
    descriptions: list[str]
    accessions: list[str]
    codes: ByteBuffer
    offsets: OffsetBuffer
    unfinished: bool = False  # the last sequence goes on as the first of the next batch

    def __len__(self) -> int:
        return len(self.names)

    def sequence(self, index: int) -> ByteBuffer:
        """The codes of one record, without a copy."""
        return self.codes[self.offsets[index] : self.offsets[index + 1]]

    def lengths(self) -> list[int]:
        """The number of residues of each record."""
        return lengths_between(self.offsets)

    def reverse_complemented(self, alphabet: Alphabet) -> Records:
        """The same records in the same order, each as its reverse complement."""
        return replace(self, codes=reverse_complements(self.codes, self.offsets, alphabet.complements))

    def between(self, first: int, last: int) -> Records:
        """The records from `first` to `last` - 1."""
        if first == 0 and last == len(self):
            return self
        offsets = self.offsets[first : last + 1]
        return Records(
            names=self.names[first:last],
            descriptions=self.descriptions[first:last],
            accessions=self.accessions[first:last],
            codes=self.codes[offsets[0] : offsets[-1]],
            offsets=from_zero(offsets),
            unfinished=self.unfinished and last == len(self),
        )

    def where(self, is_kept: Iterable[bool]) -> Records:
        """The residues of the records that are flagged, as a batch without their names."""
        return as_records([self.sequence(index) for index, flag in enumerate(is_kept) if flag])

    def split(self, residues: int) -> Iterator[Records]:
        """Cut the batch, between records, into batches of about this many residues."""

        def size_before(index: int) -> int:
            return int(self.offsets[index]) + _RECORD_OVERHEAD * index

        first = 0
        while first < len(self):
            last = bisect_left(range(len(self)), size_before(first) + residues, lo=first + 1, key=size_before)
            yield self.between(first, last)
            first = last


def with_nucleotides_noted(batches: Iterable[Records], alphabet: Alphabet, notes: Notes) -> Iterator[Records]:
    """Pass the batches on, and add a note for DNA or RNA that is given to a protein model.

    Every base is also an amino acid, so nothing else would tell of this mistake.
    """
    if alphabet.is_nucleic:
        yield from batches
        return
    base_codes = b"ACGTUN".translate(alphabet.encoding)
    is_base = bytes(code in base_codes for code in range(256))  # a flag for each value of a byte
    first_is_resumed = False  # the batch's first sequence began in the batch before, and was judged there
    for batch in batches:
        for index in nucleotide_like_indices(batch.codes, batch.offsets, is_base):
            if index > 0 or not first_is_resumed:
                notes.add(SequenceNote.LIKE_NUCLEOTIDES, batch.names[index])
        first_is_resumed = batch.unfinished
        yield batch


def restrict_records(batches: Iterable[Records], name: str | None, count: int | None) -> Iterator[Records]:
    """Skip the records before the first one with this name, and then yield at most `count`. None sets no limit."""
    remaining = count if count and count > 0 else sys.maxsize
    has_started = name is None
    for batch in batches:
        if not has_started:
            if name not in batch.names:
                continue
            batch = batch.between(batch.names.index(name), len(batch))
            has_started = True
        batch = batch.between(0, min(remaining, len(batch)))
        yield batch
        finished_records = len(batch) - 1 if batch.unfinished else len(batch)
        remaining -= finished_records
        if not remaining:
            return
    if not has_started:
        raise ScelineError(f"the database has no sequence named {name}")


def batches(
    records: Iterable[Record],
    alphabet: Alphabet,
    residues_per_batch: int,
    notes: Notes,
    label: str = "",
    kept_gaps: str = "",
) -> Iterator[Records]:
    """Check and code the records, in batches of about `residues_per_batch`. `label` names the input in errors.

    Gap symbols and digits are removed, with a note. But if all the gap symbols of a record are among the `kept_gaps`,
    they stay as the gap's code, so that positions count the record as it was given.
    """
    encoding, gap = alphabet.encoding, alphabet.gap
    pending: list[Record] = []
    pending_codes: list[bytes] = []
    size = 0
    for record in records:
        codes = record.letters.encode().translate(encoding, _BLANKS)
        if INVALID in codes or gap in codes:
            keep_gaps = bool(kept_gaps) and _gap_symbols_in(record) <= set(kept_gaps)
            codes = _encode_irregular(record, alphabet, label, keep_gaps)
            kind = SequenceNote.GAPS_SKIPPED if keep_gaps else SequenceNote.GAPS_REMOVED
            noted_for_earlier_piece = record.resumed and notes.last_name(kind) == record.name
            if not noted_for_earlier_piece:
                notes.add(kind, record.name)
        pending.append(record)
        pending_codes.append(codes)
        size += len(codes) + _RECORD_OVERHEAD
        if size >= residues_per_batch:
            yield _make_batch(pending, pending_codes)
            pending, pending_codes = [], []
            size = 0
    if pending:
        yield _make_batch(pending, pending_codes)


def batch_of(
    records: Iterable[Record], alphabet: Alphabet, notes: Notes, label: str = "", kept_gaps: str = ""
) -> Records:
    """Check and code all the records as one batch, which may be empty. The arguments are those of `batches`."""
    found = batches(records, alphabet, sys.maxsize, notes, label=label, kept_gaps=kept_gaps)
    return next(found, _make_batch([], []))


def _make_batch(records: list[Record], coded: list[bytes]) -> Records:
    codes, offsets = _concatenate(coded)
    return Records(
        names=[record.name for record in records],
        descriptions=[record.description for record in records],
        accessions=[record.accession for record in records],
        codes=codes,
        offsets=offsets,
    )


def _concatenate(coded: list[bytes]) -> tuple[ByteBuffer, OffsetBuffer]:
    """The `codes` and `offsets` of a batch of these coded sequences."""
    offsets = list(accumulate(map(len, coded), initial=0))
    return from_bytes(b"".join(coded), offsets[-1], "B"), array_of(offsets, "q")


def _gap_symbols_in(record: Record) -> set[str]:
    return {symbol for symbol in GAP_SYMBOLS if symbol in record.letters}


def _encode_irregular(record: Record, alphabet: Alphabet, label: str, keep_gaps: bool) -> bytes:
    """The codes of a record that holds more than residues. Digits are dropped, and so are gaps unless they are kept."""
    symbols = record.letters.replace("?", "-").encode()  # ? is missing data, which may be no residue at all
    dropped = _DIGITS if keep_gaps else _NOT_RESIDUES
    codes = symbols.translate(alphabet.encoding, _BLANKS + dropped.encode())
    if INVALID in codes:
        raise _invalid_symbol_error(record, alphabet, label)
    return codes


def _invalid_symbol_error(record: Record, alphabet: Alphabet, label: str) -> ScelineError:
    """The error for the record's first symbol that is no residue, gap, digit or blank."""
    allowed = alphabet.symbols + "".join(alphabet.synonyms) + _NOT_RESIDUES + _BLANKS.decode()
    allowed += allowed.lower()
    position = next(position for position, symbol in enumerate(record.letters) if symbol not in allowed)
    symbol = record.letters[position]

    where = f"sequence {record.name}"
    if record.line:
        line = record.line + record.letters.count("\n", 0, position)
        where = f"line {line}, {where}"
    if label:
        where = f"{label}, {where}"

    if not symbol.isalpha():
        return ScelineError(f"{where}: {symbol!r} is not a residue")
    hint = "; is this a protein?" if symbol.upper() in AMINO.residues else ""
    return ScelineError(f"{where}: {symbol!r} is not in the {alphabet.name} alphabet{hint}")


def as_records(sequences: Sequence[ByteBuffer]) -> Records:
    """A batch of sequences that are already coded, named by their numbers."""
    names = [str(number) for number in range(len(sequences))]
    blanks = [""] * len(sequences)
    codes, offsets = _concatenate([sequence.tobytes() for sequence in sequences])
    return Records(names, descriptions=blanks, accessions=blanks, codes=codes, offsets=offsets)
