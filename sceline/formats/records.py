"""Unaligned sequences, checked and coded in batches."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from .._arrays import array_of, from_bytes
from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._notes import Notes, SequenceNote
from ..model.alphabet import AMINO, GAP_SYMBOLS, INVALID, Alphabet
from ._codes import look_like_bases, reverse_complements

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._types import ByteBuffer, OffsetBuffer

_BLANKS = b" \t\n\r\v\f"
_DIGITS = "0123456789"
_NOT_RESIDUES = GAP_SYMBOLS + "?" + _DIGITS
_ROOM_PER_RECORD = 8  # an empty record takes room in a batch too


class Record(Frozen):
    """One sequence as a reader found it, before its letters are checked."""

    name: str
    letters: str  # as found, line breaks and all
    description: str = ""
    accession: str = ""
    line: int = 0  # of the first of `letters`, if known
    resumed: bool = False  # earlier residues of this sequence came in another record


def header_of(sequence: Any, label: str) -> tuple[str, str, str]:
    """The name, description and accession of a pyhmmer sequence, cleaned so that none can break a line of output."""
    try:
        name, description, accession = sequence.name, sequence.description or "", sequence.accession or ""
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
        return [stop - start for start, stop in pairwise(self.offsets.tolist())]

    def reverse_complemented(self, alphabet: Alphabet) -> Records:
        """The same records in the same order, each as its reverse complement."""
        return replace(self, codes=reverse_complements(self.codes, self.offsets, alphabet.complements))

    def between(self, first: int, last: int) -> Records:
        """The records from `first` to `last` - 1."""
        offsets, some = self.offsets[first : last + 1].tolist(), slice(first, last)
        return Records(
            self.names[some], self.descriptions[some], self.accessions[some],
            self.codes[offsets[0] : offsets[-1]], array_of([offset - offsets[0] for offset in offsets], "q"),
            self.unfinished and last == len(self),
        )  # fmt: skip

    def split(self, residues: int) -> Iterator[Records]:
        """Into batches of about this many residues."""
        first, offsets = 0, self.offsets.tolist()

        def size_before(index: int) -> int:
            return int(offsets[index]) + _ROOM_PER_RECORD * index

        while first < len(self):
            last = bisect_left(range(len(self)), size_before(first) + residues, first + 1, key=size_before)
            yield self.between(first, last)
            first = last


def with_nucleotides_noted(batches: Iterable[Records], alphabet: Alphabet, notes: Notes) -> Iterator[Records]:
    """The same batches, with a note for DNA or RNA that is given to a protein model.

    Every base is also an amino acid, so nothing else would tell of this mistake.
    """
    resumed, bases = False, b"ACGTUN".translate(alphabet.encoding)
    is_base = bytes(code in bases for code in range(256))
    for batch in batches:
        for index in [] if alphabet.is_nucleic else look_like_bases(batch.codes, batch.offsets, is_base):
            if index or not resumed:
                notes.add(SequenceNote.LIKE_NUCLEOTIDES, batch.names[index])
        resumed = batch.unfinished
        yield batch


def from_name_on(batches: Iterable[Records], name: str | None, count: int | None) -> Iterator[Records]:
    """The records from the first of that name on, and at most `count` of them. None sets no limit."""
    left = count if count and count > 0 else sys.maxsize
    for batch in batches:
        if name is not None:
            if name not in batch.names:
                continue
            batch, name = batch.between(batch.names.index(name), len(batch)), None
        batch = batch.between(0, min(left, len(batch)))
        yield batch
        left -= len(batch) - 1 if batch.unfinished else len(batch)
        if not left:
            return
    if name is not None:
        raise ScelineError(f"the database has no sequence named {name}")


def batches(
    records: Iterable[Record],
    alphabet: Alphabet,
    residues_per_batch: int,
    notes: Notes,
    label: str = "",
    kept_gaps: str = "",
) -> Iterator[Records]:
    """Check and code the records, in batches of about so many residues. `label` names the input in errors.

    Gap symbols and digits are removed, with a note. But if all the gap symbols of a record are among the `kept_gaps`,
    they stay as the gap's code, so that positions count the record as it was given.
    """
    held: list[Record] = []
    coded: list[bytes] = []
    size, encoding, gap = 0, alphabet.encoding, alphabet.gap
    for record in records:
        codes = record.letters.encode().translate(encoding, _BLANKS)
        if INVALID in codes or gap in codes:
            keep_gaps = bool(kept_gaps) and _gap_symbols_in(record) <= set(kept_gaps)
            codes = _cleaned(record, alphabet, label, keep_gaps)
            kind = SequenceNote.GAPS_SKIPPED if keep_gaps else SequenceNote.GAPS_REMOVED
            is_counted = record.resumed and notes.last_name(kind) == record.name  # for an earlier piece of it
            if not is_counted:
                notes.add(kind, record.name)
        held.append(record)
        coded.append(codes)
        size += len(codes) + _ROOM_PER_RECORD
        if size >= residues_per_batch:
            yield _batch(held, coded)
            held, coded, size = [], [], 0
    if held:
        yield _batch(held, coded)


def batch_of(
    records: Iterable[Record], alphabet: Alphabet, notes: Notes, label: str = "", kept_gaps: str = ""
) -> Records:
    """Check and code all the records as one batch; see `batches`."""
    return next(batches(records, alphabet, 2**62, notes, label, kept_gaps), _batch([], []))


def _batch(records: list[Record], coded: list[bytes]) -> Records:
    codes, offsets = _end_to_end(coded)
    return Records(
        names=[record.name for record in records],
        descriptions=[record.description for record in records],
        accessions=[record.accession for record in records],
        codes=codes,
        offsets=offsets,
    )


def _end_to_end(coded: list[bytes]) -> tuple[ByteBuffer, OffsetBuffer]:
    offsets = list(accumulate(map(len, coded), initial=0))
    return from_bytes(b"".join(coded), offsets[-1], "B"), array_of(offsets, "q")


def _gap_symbols_in(record: Record) -> set[str]:
    return {symbol for symbol in GAP_SYMBOLS if symbol in record.letters}


def _cleaned(record: Record, alphabet: Alphabet, label: str, keep_gaps: bool) -> bytes:
    symbols = record.letters.replace("?", "-").encode()  # missing data, which may be no residue at all
    codes = symbols.translate(alphabet.encoding, _BLANKS + (_DIGITS if keep_gaps else _NOT_RESIDUES).encode())
    if INVALID not in codes:
        return codes
    allowed = alphabet.symbols + "".join(alphabet.synonyms) + _NOT_RESIDUES + _BLANKS.decode()
    allowed += allowed.lower()
    place, symbol = next(item for item in enumerate(record.letters) if item[1] not in allowed)
    line = record.line + record.letters.count("\n", 0, place)
    where = ", ".join(filter(None, [label, f"line {line}" if record.line else "", f"sequence {record.name}"]))
    hint = "; is this a protein?" if symbol.upper() in AMINO.residues else ""
    if not symbol.isalpha():
        raise ScelineError(f"{where}: {symbol!r} is not a residue")
    raise ScelineError(f"{where}: {symbol!r} is not in the model's {alphabet.name} alphabet{hint}")


def as_records(sequences: Sequence[ByteBuffer]) -> Records:
    """A batch of sequences that are already coded, named by their numbers."""
    names, blanks = [str(number) for number in range(len(sequences))], [""] * len(sequences)
    return Records(names, blanks, blanks, *_end_to_end([codes.tobytes() for codes in sequences]))
