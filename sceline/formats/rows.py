"""A batch of aligned sequences, as text."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Bytes, Doubles, Floats, Ints
from ..model.alphabet import Alphabet
from ._row_text import add_posteriors, insert_lengths, lay_out, posterior_symbols
from .records import Records


@dataclass(frozen=True, eq=False)
class Rows:
    """Sequences with their paths through a model's L columns: what the writers turn into text.

    Residues in no column lie in one of L + 1 insert zones: the N flank, after each column but the last, and the C
    flank.
    """

    alphabet: Alphabet
    records: Records
    pointers: Ints  # (rows, columns): 1-based residues, 0 for a gap
    posteriors: Floats | None = None  # per residue
    # The rows of a seed keep their own `inserts`. Others have theirs just before the next match.
    given_inserts: Ints | None = None

    def __len__(self) -> int:
        return len(self.pointers)

    @cached_property
    def inserts(self) -> Ints:
        """(rows, columns + 1): the residues of the N flank, after each column but the last, and of the C flank."""
        return insert_lengths(self.pointers, self.records.offsets) if self.given_inserts is None else self.given_inserts

    def in_parts(self, count: int) -> Iterator["Rows"]:
        """The same rows in batches of at most `count`."""
        for first in range(0, len(self), count):
            last = min(first + count, len(self))
            residues = slice(self.records.offsets[first], self.records.offsets[last])
            posteriors = None if self.posteriors is None else self.posteriors[residues]
            records = self.records.between(first, last)
            yield Rows(self.alphabet, records, self.pointers[first:last], posteriors, self.inserts[first:last])

    def letters(self) -> Bytes:
        """The upper-case ASCII symbol of every residue in the batch."""
        return np.frombuffer(self.records.codes.tobytes().translate(self.alphabet.decoding), np.uint8)

    def column_codes(self) -> Bytes:
        """(rows, columns), with the gap's code for a gap."""
        codes = np.append(self.records.codes, np.uint8(self.alphabet.gap))
        return codes[np.where(self.pointers > 0, self.pointers + self.records.offsets[:-1, None] - 1, -1)]

    def unpadded(self, shown: Ints | None = None) -> list[str]:
        """Each row as A2M text. `shown` has a 0 for each insert zone to leave out, and a 1 for the others."""
        room = self.inserts if shown is None else self.inserts * shown
        symbols, ends = lay_out(self.letters(), self.records.offsets, self.pointers, self.inserts, room, ord("-"))
        text, bounds = symbols.tobytes().decode(), [0, *ends.tolist()]
        return [text[bounds[k] : bounds[k + 1]] for k in range(len(ends))]

    def padded(self, widths: Ints) -> Bytes:
        """(rows, width) ASCII, with each insert zone padded to its width. A zone of width 0 is left out."""
        return self._table(self.letters(), widths, "-")

    def padded_posteriors(self, widths: Ints) -> Bytes:
        """The PP symbols that go under `padded`."""
        assert self.posteriors is not None
        return self._table(posterior_symbols(self.posteriors), widths, ".")

    def _table(self, symbols: Bytes, widths: Ints, gap: str) -> Bytes:
        text, _ = lay_out(symbols, self.records.offsets, self.pointers, self.inserts, widths[None], ord(gap))
        return text.reshape(len(self), -1)

    def add_column_posteriors(self, totals: Doubles) -> None:
        """Add to `totals` (2, columns) the sum of the posteriors of the matched residues, and their number."""
        if self.posteriors is not None:
            add_posteriors(self.posteriors, self.records.offsets, self.pointers, totals)
