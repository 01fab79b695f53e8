"""A batch of aligned sequences, as text."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from .._frozen import Frozen
from ..model.alphabet import Alphabet
from ._row_text import insert_lengths, pad, spell
from .records import Records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import FloatBuffer, IntBuffer

UNMARKED = bytes(range(128)) * 2  # for `bytes.translate`: drops the bit with which `spell` marks inserts


class Rows(Frozen, eq=False):
    """Sequences with their paths through a model's L columns: what the writers turn into text.

    Residues in no column lie in one of L + 1 insert zones: the N flank, after each column but the last, and the C
    flank.
    """

    alphabet: Alphabet
    records: Records
    pointers: IntBuffer  # (rows, columns): 1-based residues, 0 for a gap
    posteriors: FloatBuffer | None = None  # per residue
    # The rows of a seed keep their own `inserts`. Others have theirs just before the next match.
    given_inserts: IntBuffer | None = None

    def __len__(self) -> int:
        return len(self.pointers)

    @cached_property
    def inserts(self) -> IntBuffer:
        """(rows, columns + 1): the residues of the N flank, after each column but the last, and of the C flank."""
        return insert_lengths(self.pointers, self.records.offsets) if self.given_inserts is None else self.given_inserts

    def in_parts(self, count: int) -> Iterator[Rows]:
        """The same rows in batches of at most `count`."""
        for first in range(0, len(self), count):
            last = min(first + count, len(self))
            residues = slice(self.records.offsets[first], self.records.offsets[last])
            posteriors = None if self.posteriors is None else self.posteriors[residues]
            records = self.records.between(first, last)
            yield Rows(self.alphabet, records, self.pointers[first:last], posteriors, self.inserts[first:last])

    def letters(self) -> bytes:
        """The upper-case symbol of every residue in the batch."""
        return self.records.codes.tobytes().translate(self.alphabet.decoding)

    def unpadded(self) -> list[str]:
        """Each row as A2M text."""
        spelled, bounds, _ = spell(self.letters(), None, self.pointers, self.inserts, True, True)
        text = spelled.translate(UNMARKED).decode()
        return [text[start:stop] for start, stop in pairwise(bounds.tolist())]

    def padded(self) -> tuple[list[str], str]:
        """The rows with their inserts padded by dots, and the RF line."""
        spelled, bounds, widths = spell(self.letters(), None, self.pointers, self.inserts, True, True)
        text, reference = pad(spelled, bounds, widths).decode(), "x".join("." * width for width in widths)
        return [text[start : start + len(reference)] for start in range(0, len(text), len(reference))], reference
