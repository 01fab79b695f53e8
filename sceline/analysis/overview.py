"""Gathers what the picture of an alignment shows, as the rows pass by. Its memory does not grow with their number."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .._ndarrays import Doubles, Floats, Offsets
from ..formats.rows import Rows
from ..model.alphabet import Alphabet

_MAX_BANDS = 512
_MAX_STRIPES = 1200
_MAX_NAMED_ROWS = 128  # in a larger alignment, the names and letters are not kept
_TINY_FREQUENCY = 1e-12  # stands for 0 in a logarithm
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
    """An alignment at a picture's resolution. A *band* is some consecutive rows, and a *stripe* some columns.

    A *cell* is where a band meets a stripe. It counts its residues by colour group, sums their PP, and counts the
    inserts after its columns. Bands start as single rows, and are merged in pairs whenever they run out. `names` and
    `letters` are whole only for few rows.
    """

    def __init__(self, name: str = "", structure: str = "") -> None:
        self.name = name
        self.structure = structure  # the SS_cons line, per column
        self.seed_rows = 0  # so many of the first rows are those of `--mapali`
        self.rows = 0
        self.rows_per_band = 1
        self.names: list[str] = []
        self.letters: list[str] = []

    def add_each(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        """Yield the same batches, and add each to the overview on its way."""
        for rows in batches:
            self.add(rows)
            yield rows

    def add(self, rows: Rows) -> None:
        """Take the next rows. Those without PP count as certain."""
        if not self.rows:
            self._allocate(rows.alphabet, rows.pointers.shape[1])
        while self.rows + len(rows) > _MAX_BANDS * self.rows_per_band:
            self._merge_bands()

        # These have an entry for each residue in a match column.
        pointers = np.asarray(rows.pointers)
        row, column = np.nonzero(pointers)
        index_in_batch = np.asarray(rows.records.offsets)[row] + pointers[row, column] - 1
        codes = np.asarray(rows.records.codes)[index_in_batch]
        posteriors = 1 if rows.posteriors is None else np.asarray(rows.posteriors)[index_in_batch]
        band = (self.rows + row) // self.rows_per_band
        stripe = column // self.columns_per_stripe

        np.add.at(self._residue_counts, (column, np.minimum(codes, self.alphabet.gap)), 1)
        np.add.at(self._group_counts, (band, stripe, self._group_by_code[codes]), 1)
        np.add.at(self._posterior_sums, (band, stripe), posteriors)
        self._add_inserts(rows)
        self.rows += len(rows)
        if self.rows <= _MAX_NAMED_ROWS:
            self.names += rows.records.names
            if self.columns_per_stripe == 1:
                symbols = np.full(pointers.shape, " ")
                symbols[row, column] = np.array(list(self.alphabet.symbols))[codes]
                self.letters += map("".join, symbols)

    def _add_inserts(self, rows: Rows) -> None:
        """Count the inserts between columns. Flanks are not counted."""
        row, column = np.nonzero(np.asarray(rows.inserts)[:, 1:-1])
        np.add.at(self._insert_counts, ((self.rows + row) // self.rows_per_band, column // self.columns_per_stripe), 1)

    def _allocate(self, alphabet: Alphabet, columns: int) -> None:
        self.alphabet = alphabet
        self.columns = columns
        self.columns_per_stripe = math.ceil(columns / _MAX_STRIPES)
        stripes = math.ceil(columns / self.columns_per_stripe)
        groups = colour_groups(alphabet)
        group_by_residue = {residue: number for number, (_, residues, _) in enumerate(groups) for residue in residues}
        self._group_by_code = np.array([group_by_residue.get(symbol, len(groups) - 1) for symbol in alphabet.symbols])
        self._residue_counts = np.zeros((columns, alphabet.gap + 1))  # the last is of ambiguous residues
        self._group_counts: Floats = np.zeros((_MAX_BANDS, stripes, len(groups)), np.float32)
        self._posterior_sums: Floats = np.zeros((_MAX_BANDS, stripes), np.float32)
        self._insert_counts: Floats = np.zeros((_MAX_BANDS, stripes), np.float32)

    def _merge_bands(self) -> None:
        """Merge the bands in pairs, which frees the second half of them."""
        for table in self._group_counts, self._posterior_sums, self._insert_counts:
            table[: _MAX_BANDS // 2] = table[::2] + table[1::2]
            table[_MAX_BANDS // 2 :] = 0
        self.rows_per_band *= 2

    def cells(self) -> tuple[Offsets, Doubles, Doubles]:
        """Three tables of (bands, stripes): the commonest group, the share that is not gaps, and the mean PP."""
        heights = self._band_heights()
        widths = np.diff(np.arange(0, self.columns, self.columns_per_stripe), append=self.columns)
        group_counts = self._group_counts[: len(heights)]
        residues = group_counts.sum(axis=2, dtype=np.float64)
        mean_posteriors = self._posterior_sums[: len(heights)] / residues.clip(1)
        return group_counts.argmax(axis=2), residues / np.outer(heights, widths), mean_posteriors

    def cell_inserts(self) -> Doubles:
        """(bands, stripes): the number of inserts per row, up to 1."""
        heights = self._band_heights()
        shares: Doubles = (self._insert_counts[: len(heights)] / heights[:, None]).clip(max=1)
        return shares

    def _band_heights(self) -> Offsets:
        return np.diff(np.arange(0, self.rows, self.rows_per_band), append=self.rows)

    def stripe_means(self, values: Doubles) -> Doubles:
        """The mean in each stripe of a value per column."""
        stripes = np.arange(self.columns) // self.columns_per_stripe
        return np.bincount(stripes, values) / np.bincount(stripes)

    def occupancy(self) -> Doubles:
        """Per column, the share of rows that have a residue."""
        shares: Doubles = self._residue_counts.sum(axis=1) / self.rows
        return shares

    def conservation(self) -> Doubles:
        """Per column, 1 - entropy / the highest entropy: 0 if all residues are equally common, and 1 if it has one."""
        counts = self._residue_counts[:, :-1]
        frequencies = counts / counts.sum(axis=1, keepdims=True).clip(1)
        entropy = -(frequencies * np.log(frequencies.clip(_TINY_FREQUENCY))).sum(axis=1)
        return np.asarray(np.where(counts.any(axis=1), 1 - entropy / np.log(self.alphabet.gap), 0))
