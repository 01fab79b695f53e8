"""A batch of aligned sequences, as text."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Bytes, Doubles, Floats, Ints
from ..model.alphabet import Alphabet
from ._layout import insert_lengths, lay_out
from .records import Records

_PP_SYMBOLS = np.frombuffer(b"0123456789**", np.uint8)


def posterior_symbols(probabilities: Floats | Doubles) -> Bytes:
    return _PP_SYMBOLS[(probabilities.astype(np.float64) * 10 + 0.5).astype(np.intp)]


@dataclass(frozen=True, eq=False)
class Rows:
    alphabet: Alphabet
    records: Records
    pointers: Ints  # (rows, columns): 1-based residues, 0 for a gap
    posteriors: Floats  # per residue

    def letters(self) -> Bytes:
        return np.frombuffer(self.alphabet.decoding, np.uint8)[self.records.codes]

    def widest_inserts(self) -> Ints:
        widths: Ints = insert_lengths(self.pointers, self.records.offsets).max(axis=0)
        return widths

    def unpadded(self, trim: bool = False) -> list[str]:
        symbols, ends = lay_out(self.letters(), self.records.offsets, self.pointers, None, ord("-"), trim)
        text, bounds = symbols.tobytes().decode(), [0, *ends.tolist()]
        return [text[bounds[k] : bounds[k + 1]] for k in range(len(ends))]

    def padded(self, widths: Ints, trim: bool) -> Bytes:
        return self._table(self.letters(), widths, "-", trim)

    def padded_posteriors(self, widths: Ints, trim: bool) -> Bytes:
        return self._table(posterior_symbols(self.posteriors), widths, ".", trim)

    def _table(self, symbols: Bytes, widths: Ints, gap: str, trim: bool) -> Bytes:
        text, _ = lay_out(symbols, self.records.offsets, self.pointers, widths, ord(gap), trim)
        return text.reshape(len(self.records), -1)

    def column_posteriors(self) -> Doubles:
        """(rows, columns): the posterior of each matched residue, and 0 at gaps."""
        matched = self.pointers > 0
        table = np.zeros(self.pointers.shape)
        table[matched] = self.posteriors[(self.pointers + self.records.offsets[:-1, None] - 1)[matched]]
        return table
