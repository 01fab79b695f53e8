"""What the picture of an alignment shows, gathered in memory that does not grow with the rows."""

import numpy as np

from .._arrays import Doubles
from ..formats.rows import Rows

_MOST_BANDS = 1024


class Overview:
    """The residues of each column, and the PP in bands of consecutive rows. Bands are merged as rows come."""

    def __init__(self) -> None:
        self.rows, self.rows_per_band = 0, 1

    def add(self, rows: Rows) -> None:
        """Take the next rows. Those without PP count as certain."""
        if not self.rows:
            columns, self._residues = rows.pointers.shape[1], rows.alphabet.gap
            self._counts: Doubles = np.zeros((columns, len(rows.alphabet.symbols)))
            self._bands: Doubles = np.zeros((2, _MOST_BANDS, columns))  # the residues, and the sum of their PP
        while self.rows + len(rows) > _MOST_BANDS * self.rows_per_band:
            merged = self._bands[:, ::2] + self._bands[:, 1::2]
            self._bands, self.rows_per_band = np.hstack([merged, 0 * merged]), 2 * self.rows_per_band
        pointers = np.asarray(rows.pointers)
        row, column = np.nonzero(pointers)
        residue = np.asarray(rows.records.offsets)[row] + pointers[row, column] - 1
        cells = (self.rows + row) // self.rows_per_band, column
        np.add.at(self._counts, (column, np.asarray(rows.records.codes)[residue]), 1)
        np.add.at(self._bands[0], cells, 1)
        np.add.at(self._bands[1], cells, 1 if rows.posteriors is None else np.asarray(rows.posteriors)[residue])
        self.rows += len(rows)

    def bands(self) -> tuple[Doubles, Doubles]:
        """Two tables of (bands, columns): the share of rows that have a residue, and the mean PP of those."""
        sizes = np.diff(np.arange(0, self.rows, self.rows_per_band), append=self.rows)
        residues, totals = self._bands[:, : len(sizes)]
        return residues / sizes[:, None], totals / residues.clip(1)

    def occupancy(self) -> Doubles:
        """Per column, the share of rows that have a residue."""
        shares: Doubles = self._counts.sum(axis=1) / self.rows
        return shares

    def conservation(self) -> Doubles:
        """Per column, from 0 if all residues are equally common to 1 if there is only one: 1 - entropy / its most."""
        counts = self._counts[:, : self._residues]
        shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
        entropy = -(shares * np.log(shares.clip(1e-12))).sum(axis=1)
        return np.where(counts.any(axis=1), 1 - entropy / np.log(self._residues), 0)
