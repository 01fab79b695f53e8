"""Sequences with a column for each residue. That takes far less room than pointers do in a wide alignment."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Flags, Floats, Ints, Offsets
from .._notes import Notes, SequenceNote
from .._types import ByteBuffer
from ..align.aligner import TELLING_LENGTH
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.alphabet import Alphabet

NO_COLUMN = -1
_CELLS_PER_PART = 2_000_000


class Placed(Frozen, eq=False):
    """A batch, each sequence on the family's strand."""

    records: Records
    columns: Ints  # per residue, or NO_COLUMN
    posteriors: Floats  # per residue
    turned: Flags  # per sequence: it is the reverse complement of what was given
    is_member: Flags  # per sequence

    @property
    def offsets(self) -> Offsets:
        return np.asarray(self.records.offsets)

    def residues_of(self, row: int) -> slice:
        """Where one sequence lies in the tables per residue."""
        return slice(self.records.offsets[row], self.records.offsets[row + 1])

    def size(self) -> int:
        """About the bytes that it takes."""
        return 9 * len(self.columns) + 200 * len(self.records)

    def add_notes(self, notes: Notes) -> None:
        """Count the sequences that were turned, or do not seem to belong."""
        notes.add_flagged(SequenceNote.REVERSE_COMPLEMENTED, self.records.names, self.turned)
        is_unrelated = ~self.is_member & (np.diff(self.offsets) >= TELLING_LENGTH)
        notes.add_flagged(SequenceNote.UNRELATED_TO_FAMILY, self.records.names, is_unrelated)

    def as_rows(self, alphabet: Alphabet, width: int) -> Iterator[tuple[Rows, Flags]]:
        """In parts of a bounded size, each with its share of `turned`."""
        step = _CELLS_PER_PART // width + 1
        for first in range(0, len(self.records), step):
            last = min(first + step, len(self.records))
            records, own = self.records.between(first, last), slice(self.offsets[first], self.offsets[last])
            pointers = pointers_of(self.columns[own], np.asarray(records.offsets), width)
            yield Rows(alphabet, records, pointers, self.posteriors[own]), self.turned[first:last]


def joined(batches: Sequence[Placed]) -> Placed:
    """Several batches as one."""
    parts = [batch.records for batch in batches]
    records = Records(
        names=[name for part in parts for name in part.names],
        descriptions=[text for part in parts for text in part.descriptions],
        accessions=[text for part in parts for text in part.accessions],
        codes=np.concatenate([part.codes for part in parts]),
        offsets=np.cumsum([0, *(length for part in parts for length in part.lengths())]),
    )
    return Placed(
        records,
        columns=np.concatenate([batch.columns for batch in batches]),
        posteriors=np.concatenate([batch.posteriors for batch in batches]),
        turned=np.concatenate([batch.turned for batch in batches]),
        is_member=np.concatenate([batch.is_member for batch in batches]),
    )


def pointers_of(columns: Ints, offsets: Offsets, width: int) -> Ints:
    """(sequences, width): 1-based residues, and 0 for a gap."""
    pointers = np.zeros((len(offsets) - 1, width), np.int32)
    residues = np.flatnonzero(columns != NO_COLUMN)
    rows = np.searchsorted(offsets, residues, "right") - 1
    pointers[rows, columns[residues]] = residues - offsets[rows] + 1
    return pointers


def columns_of(pointers: Ints, offsets: Offsets) -> Ints:
    """The reverse of `pointers_of`."""
    columns = np.full(offsets[-1], NO_COLUMN, np.int32)
    rows, filled = np.nonzero(pointers)
    columns[offsets[rows] + pointers[rows, filled] - 1] = filled
    return columns


def renumbered(columns: Ints, kept: Flags) -> Ints:
    """Each column's place among the kept ones, or NO_COLUMN."""
    numbers: Ints = np.append(np.where(kept, np.cumsum(kept) - 1, NO_COLUMN), NO_COLUMN).astype(np.int32)
    return numbers[columns]


def key_of(codes: ByteBuffer, alphabet: Alphabet) -> bytes:
    """What tells sequences apart: their residues, but for a final `*`."""
    return codes.tobytes().rstrip(bytes([alphabet.stop]))
