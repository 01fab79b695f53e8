"""Aligned sequences, stored as the column in which each residue is placed.

`Rows` stores the reverse, a pointer to a residue for each column, which takes far more room in a wide alignment.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Flags, Floats, Ints, Offsets
from .._notes import Notes, SequenceNote
from .._types import ByteBuffer
from ..align.aligner import MIN_RESIDUES_TO_JUDGE
from ..formats.pointers import NO_COLUMN, pointers_from_columns
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.alphabet import Alphabet

BYTES_PER_HEADER = 200  # about the memory that a sequence's name and description take
_BYTES_PER_RESIDUE = 9  # its code, its column and its PP
_POINTERS_PER_PART = 2_000_000


class PlacedBatch(Frozen, eq=False):
    """A batch of aligned sequences, each on the family's strand. Arrays per residue have the sequences end to end."""

    records: Records
    columns: Ints  # per residue: its column from 0, or NO_COLUMN
    posteriors: Floats  # per residue: its PP
    is_reversed: Flags  # per sequence: it is the reverse complement of what was given
    fits_family: Flags  # per sequence: it seems to belong to the family

    @property
    def offsets(self) -> Offsets:
        """Where each sequence starts in the arrays per residue, and then their length."""
        return np.asarray(self.records.offsets)

    def residues_of(self, row: int) -> slice:
        """Where one sequence lies in the arrays per residue."""
        return slice(self.records.offsets[row], self.records.offsets[row + 1])

    def bytes_in_memory(self) -> int:
        """About how much memory the batch takes."""
        return _BYTES_PER_RESIDUE * len(self.columns) + BYTES_PER_HEADER * len(self.records)

    def add_notes(self, notes: Notes) -> None:
        """Count the sequences that were reverse complemented, and the non-members that are long enough to tell."""
        notes.add_flagged(SequenceNote.REVERSE_COMPLEMENTED, self.records.names, self.is_reversed)
        is_unrelated = ~self.fits_family & (np.diff(self.offsets) >= MIN_RESIDUES_TO_JUDGE)
        notes.add_flagged(SequenceNote.UNRELATED_TO_FAMILY, self.records.names, is_unrelated)

    def as_rows(self, alphabet: Alphabet, width: int) -> Iterator[tuple[Rows, Flags]]:
        """The batch as Rows of `width` columns, in parts of a bounded size, each with its part of `is_reversed`."""
        rows_per_part = _POINTERS_PER_PART // width + 1
        for first in range(0, len(self.records), rows_per_part):
            stop = min(first + rows_per_part, len(self.records))
            records = self.records.between(first, stop)
            residues = slice(self.offsets[first], self.offsets[stop])
            pointers = pointers_from_columns(self.columns[residues], np.asarray(records.offsets), width)
            yield Rows(alphabet, records, pointers, self.posteriors[residues]), self.is_reversed[first:stop]


def concatenate_batches(batches: Sequence[PlacedBatch]) -> PlacedBatch:
    """One batch that has the sequences of all these, in order."""
    parts = [batch.records for batch in batches]
    records = Records(
        names=[name for part in parts for name in part.names],
        descriptions=[text for part in parts for text in part.descriptions],
        accessions=[text for part in parts for text in part.accessions],
        codes=np.concatenate([part.codes for part in parts]),
        offsets=np.cumsum([0, *(length for part in parts for length in part.lengths())]),
    )
    return PlacedBatch(
        records,
        columns=np.concatenate([batch.columns for batch in batches]),
        posteriors=np.concatenate([batch.posteriors for batch in batches]),
        is_reversed=np.concatenate([batch.is_reversed for batch in batches]),
        fits_family=np.concatenate([batch.fits_family for batch in batches]),
    )


def renumber_kept_columns(columns: Ints, is_kept: Flags) -> Ints:
    """Per residue, the number of its column among the kept ones; or NO_COLUMN, if its column is dropped."""
    new_numbers = np.where(is_kept, np.cumsum(is_kept) - 1, NO_COLUMN)
    lookup: Ints = np.append(new_numbers, NO_COLUMN).astype(np.int32)  # NO_COLUMN, as an index, finds the last entry
    return lookup[columns]


def without_final_stop(codes: ByteBuffer, alphabet: Alphabet) -> bytes:
    """A sequence's codes without any `*` at its end. Sequences count as copies of each other if these are equal."""
    return codes.tobytes().rstrip(bytes([alphabet.stop]))
