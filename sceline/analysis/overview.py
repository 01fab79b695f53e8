"""What the picture of an alignment shows, gathered in memory that grows with neither the rows nor much the columns."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._ndarrays import Doubles, Floats, Offsets
from ..formats.rows import Rows
from ..model.alphabet import Alphabet

_MOST_BANDS, _MOST_STRIPES = 512, 1200
_MOST_NAMES = 128
# The groups of residues that Clustal X and Jalview tell apart, with about their colours.
_AMINO_GROUPS = (
    ("hydrophobic", "AILMFWV", "#4f86e0"),
    ("positive", "KR", "#e8321e"),
    ("negative", "DE", "#b840b8"),
    ("polar", "NQST", "#25b53a"),
    ("aromatic", "HY", "#15a4a4"),
    ("cysteine", "C", "#f08080"),
    ("glycine", "G", "#f09048"),
    ("proline", "P", "#c8c000"),
)
_BASE_COLOURS = "#25b53a", "#4f86e0", "#f5a623", "#e8321e"
_AMBIGUOUS = "ambiguous", "", "#8c8c8c"


def colour_groups(alphabet: Alphabet) -> list[tuple[str, str, str]]:
    """The name, the residues and the colour of each group. The last is for all other symbols."""
    if alphabet.is_nucleic:
        return [*zip(alphabet.residues, alphabet.residues, _BASE_COLOURS, strict=True), _AMBIGUOUS]
    return [*((f"{name} ({letters})", letters, colour) for name, letters, colour in _AMINO_GROUPS), _AMBIGUOUS]


class Overview:
    """The residues and their PP in cells: bands of consecutive rows by stripes of consecutive columns.

    Bands are merged as rows come. `names` and `letters` are of the first rows, while a cell is one residue.
    """

    def __init__(self, name: str = "") -> None:
        self.name, self.rows, self.rows_per_band = name, 0, 1
        self.names: list[str] = []
        self.letters: list[str] = []
        self._cells: Floats

    def passing(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        """The same batches, each of which is added on its way."""
        for rows in batches:
            self.add(rows)
            yield rows

    def add(self, rows: Rows) -> None:
        """Take the next rows. Those without PP count as certain."""
        if not self.rows:
            self._start(rows.alphabet, rows.pointers.shape[1])
        while self.rows + len(rows) > _MOST_BANDS * self.rows_per_band:
            merged = self._cells[::2] + self._cells[1::2]
            self._cells, self.rows_per_band = np.vstack([merged, np.zeros_like(merged)]), 2 * self.rows_per_band
        pointers = np.asarray(rows.pointers)
        row, column = np.nonzero(pointers)
        residue = np.asarray(rows.records.offsets)[row] + pointers[row, column] - 1
        codes = np.asarray(rows.records.codes)[residue]
        posteriors = 1 if rows.posteriors is None else np.asarray(rows.posteriors)[residue]
        band, stripe = (self.rows + row) // self.rows_per_band, column // self.columns_per_stripe
        np.add.at(self._counts, (column, np.minimum(codes, self.alphabet.gap)), 1)
        np.add.at(self._cells, (band, stripe, self._group_of[codes]), 1)
        np.add.at(self._cells[..., -1], (band, stripe), posteriors)
        self.rows += len(rows)
        if self.rows <= _MOST_NAMES:
            self.names += rows.records.names
        if self.rows <= _MOST_NAMES and self.columns_per_stripe == 1:
            symbols = np.full(pointers.shape, " ")
            symbols[row, column] = np.array(list(self.alphabet.symbols))[codes]
            self.letters += map("".join, symbols)

    def _start(self, alphabet: Alphabet, columns: int) -> None:
        self.alphabet, self.columns, self.columns_per_stripe = alphabet, columns, -(-columns // _MOST_STRIPES)
        groups = colour_groups(alphabet)
        numbers = {letter: number for number, (_, letters, _) in enumerate(groups) for letter in letters}
        self._group_of = np.array([numbers.get(symbol, len(groups) - 1) for symbol in alphabet.symbols])
        self._counts = np.zeros((columns, alphabet.gap + 1))  # the last is of ambiguous residues
        # Per cell: the residues of each group, and then the sum of their PP.
        self._cells = np.zeros((_MOST_BANDS, -(-columns // self.columns_per_stripe), len(groups) + 1), np.float32)

    def cells(self) -> tuple[Offsets, Doubles, Doubles]:
        """Three tables of (bands, stripes): the commonest group, the share that is not gaps, and the mean PP."""
        heights = np.diff(np.arange(0, self.rows, self.rows_per_band), append=self.rows)
        widths = np.diff(np.arange(0, self.columns, self.columns_per_stripe), append=self.columns)
        groups, totals = self._cells[: len(heights), :, :-1], self._cells[: len(heights), :, -1]
        residues = groups.sum(axis=2, dtype=np.float64)
        return groups.argmax(axis=2), residues / np.outer(heights, widths), totals / residues.clip(1)

    def by_stripe(self, values: Doubles) -> Doubles:
        """The mean in each stripe of a value per column."""
        stripes = np.arange(self.columns) // self.columns_per_stripe
        return np.bincount(stripes, values) / np.bincount(stripes)

    def occupancy(self) -> Doubles:
        """Per column, the share of rows that have a residue."""
        shares: Doubles = self._counts.sum(axis=1) / self.rows
        return shares

    def conservation(self) -> Doubles:
        """Per column, from 0 if all residues are equally common to 1 if there is only one: 1 - entropy / its most."""
        counts = self._counts[:, :-1]
        shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
        entropy = -(shares * np.log(shares.clip(1e-12))).sum(axis=1)
        return np.where(counts.any(axis=1), 1 - entropy / np.log(self.alphabet.gap), 0)
