"""A batch of sequences that are aligned to a model, and their rows as text."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from .._frozen import Frozen
from ..model.alphabet import Alphabet
from ._row_text import INSERT_BIT, insert_lengths, pad, unpadded_text
from .records import Records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import ByteBuffer, FloatBuffer, IntBuffer, OffsetBuffer

CLEAR_INSERT_BIT = bytes(range(INSERT_BIT)) * 2  # a `bytes.translate` table, for the text that `unpadded_text` gives
NO_POSTERIOR = -1.0  # of the padding in a row of codons


class Rows(Frozen, eq=False):
    """Sequences with their paths through a model's L columns: what the writers turn into text.

    Residues in no column lie in one of L + 1 insert zones: the N flank, after each column but the last, and the C
    flank. In a row of codons, the gap's code pads each insert to whole codons.
    """

    alphabet: Alphabet
    records: Records
    pointers: IntBuffer  # (rows, columns): the position of the column's residue in its sequence, from 1; 0 for a gap
    posteriors: FloatBuffer | None = None  # the PP of each residue of the batch
    # The rows of a seed keep their own `inserts`. Others have theirs just before the next match.
    given_inserts: IntBuffer | None = None

    def __len__(self) -> int:
        return len(self.pointers)

    @cached_property
    def inserts(self) -> IntBuffer:
        """(rows, columns + 1): the number of residues that each row has in each insert zone."""
        if self.given_inserts is not None:
            return self.given_inserts
        return insert_lengths(self.pointers, self.records.offsets)

    def in_parts(self, count: int) -> Iterator[Rows]:
        """The same rows in batches of at most `count`."""
        for first in range(0, len(self), count):
            last = min(first + count, len(self))
            residues = slice(self.records.offsets[first], self.records.offsets[last])
            posteriors = None if self.posteriors is None else self.posteriors[residues]
            records = self.records.between(first, last)
            yield Rows(self.alphabet, records, self.pointers[first:last], posteriors, self.inserts[first:last])

    def letters(self) -> bytes:
        """The upper-case symbol of every residue in the batch, and a dot for padding."""
        return self.records.codes.tobytes().translate(self.alphabet.decoding.replace(b"-", b"."))

    def match_codes(self) -> ByteBuffer:
        """(rows, columns): the code of the residue in each column, or that of the gap."""
        import numpy as np

        codes_then_gap = np.append(self.records.codes, np.uint8(self.alphabet.gap))
        pointers = np.asarray(self.pointers)
        index_in_batch = pointers + np.asarray(self.records.offsets)[:-1, None] - 1
        return np.asarray(codes_then_gap[np.where(pointers > 0, index_in_batch, -1)])

    def unpadded(self) -> list[str]:
        """Each row as A2M text: matches in upper case, gaps as dashes, and inserts in lower case without padding."""
        marked, bounds, _ = self._marked_text()
        text = marked.translate(CLEAR_INSERT_BIT).decode()
        return [text[start:stop] for start, stop in pairwise(bounds.tolist())]

    def padded(self) -> tuple[list[str], str]:
        """The rows with their inserts padded by dots, and the RF line."""
        marked, bounds, zone_widths = self._marked_text()
        text = pad(marked, bounds, zone_widths).decode()
        reference = "x".join("." * zone_width for zone_width in zone_widths)
        width = len(reference)
        return [text[start : start + width] for start in range(0, len(text), width)], reference

    def _marked_text(self) -> tuple[bytes, OffsetBuffer, IntBuffer]:
        return unpadded_text(
            self.letters(),
            marks=None,
            pointers=self.pointers,
            inserts=self.inserts,
            with_flanks=True,
            with_inserts=True,
        )
