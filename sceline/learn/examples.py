"""The training data of a model: aligned sequences, as residues and pointers, and their weights."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Bytes, Doubles, Flags, Ints, Offsets
from ..formats.pointers import between_outer_matches
from ..formats.records import as_records
from ..formats.rows import Rows
from ..formats.seeds.seed import Seed
from ..model.alphabet import Alphabet
from .weights import row_weights

# Learning from its own alignments makes a model drift. So the homologs, which are the rows that we aligned, together
# weigh at most this many effective rows more than the seed.
_MAX_EXTRA_HOMOLOG_ROWS = 50
_HOMOLOG_STEP_WEIGHT = 0.3  # a factor on a protein homolog's weight, in counting gaps and insertions
MIN_COLUMN_WEIGHT = 1e-9  # in rows: what an empty column's counts are divided by


class Examples(Frozen, eq=False):
    """The aligned rows that a model is learned from: each as its residues, and its path through the columns."""

    alphabet: Alphabet
    sequences: list[Bytes]
    pointers: Ints  # (rows, columns): 1-based residues, 0 for a gap. Every row has a match.
    masked: Flags  # per column: its letters are not to be learned
    seed_rows: int  # the number of rows from the seed, which come first; we aligned the others ourselves

    def __len__(self) -> int:
        return len(self.sequences)

    @property
    def length(self) -> int:
        """The number of match columns."""
        return len(self.masked)

    @property
    def residues(self) -> int:
        """The size of the alphabet, 4 or 20. It is also the code of the gap."""
        return self.alphabet.gap

    @cached_property
    def letters(self) -> Bytes:
        """(rows, columns): the code in each match column.

        The gap's code also stands for an ambiguous residue, and for every letter of a masked column.
        """
        letters = np.full(self.pointers.shape, self.residues, np.uint8)
        for row, pointers, codes in zip(letters, self.pointers, self.sequences, strict=True):
            matched = pointers > 0
            row[matched] = np.minimum(codes[pointers[matched] - 1], self.residues)
        letters[:, self.masked] = self.residues
        return letters

    @cached_property
    def inside(self) -> Flags:
        """(rows, columns): whether a column lies from the row's first match to its last."""
        return between_outer_matches(self.pointers)

    @cached_property
    def weights(self) -> Doubles:
        """Each row's weight, which discounts close relatives. They add up to the effective number of rows."""
        if self.seed_rows in (0, len(self)):
            return row_weights(self.letters, self.residues)
        seed = row_weights(self.letters[: self.seed_rows], self.residues)
        homologs = row_weights(self.letters[self.seed_rows :], self.residues)
        homolog_scale = min(1, (seed.sum() + _MAX_EXTRA_HOMOLOG_ROWS) / homologs.sum())
        return np.concatenate([seed, homologs * homolog_scale])

    @property
    def step_weights(self) -> Doubles:
        """The rows' weights for counting gaps and insertions.

        Where gaps go is partly the seed's convention. So the rows that we aligned count for less, and those of RNA
        and DNA not at all: four letters say too little of where a gap belongs.
        """
        if not self.seed_rows:
            return self.weights
        homolog_factor = 0 if self.alphabet.is_nucleic else _HOMOLOG_STEP_WEIGHT
        return self.weights * np.where(np.arange(len(self)) < self.seed_rows, 1, homolog_factor)

    @cached_property
    def counts(self) -> Doubles:
        """(columns, residues): the weighted count of each residue."""
        return np.array([np.bincount(column, self.weights, self.residues + 1)[:-1] for column in self.letters.T])

    @property
    def frequencies(self) -> Doubles:
        """(columns, residues): the counts as shares of each column, without pseudocounts."""
        frequencies: Doubles = self.counts / self.counts.sum(axis=1, keepdims=True).clip(MIN_COLUMN_WEIGHT)
        return frequencies

    def take(self, rows: Offsets) -> "Examples":
        """The rows with these indices, which must list any seed rows first."""
        sequences = [self.sequences[row] for row in rows]
        seed_rows = int((rows < self.seed_rows).sum())
        return replace(self, sequences=sequences, pointers=self.pointers[rows], seed_rows=seed_rows)

    def plus(self, sequences: Sequence[Bytes], pointers: Ints) -> "Examples":
        """These examples followed by further rows, of which those without a match are left out."""
        rows = np.flatnonzero(pointers.any(axis=1))
        return replace(
            self,
            sequences=self.sequences + [sequences[row] for row in rows.tolist()],
            pointers=np.vstack([self.pointers, pointers[rows]]),
        )


def empty_examples(alphabet: Alphabet, length: int, mask: str = "") -> Examples:
    """Examples with no rows yet, for a model of `length` columns. `mask` is its MM line, if it has one."""
    masked = np.array([mark == "m" for mark in mask.ljust(length)])
    return Examples(alphabet, sequences=[], pointers=np.zeros((0, length), np.int32), masked=masked, seed_rows=0)


def aligned_examples(sequences: Sequence[Bytes], pointers: Ints, alphabet: Alphabet) -> Examples:
    """Examples of rows that we aligned ourselves, with no seed beside them."""
    return empty_examples(alphabet, pointers.shape[1]).plus(sequences, pointers)


def seed_examples(seed: Seed, match_columns: Offsets) -> Examples:
    """The rows of a seed, with these of its columns, counted from 0, as the match columns."""
    codes = np.asarray(seed.codes)
    has_residue = codes != seed.alphabet.gap
    sequences = [row[kept] for row, kept in zip(codes, has_residue, strict=True)]
    pointers = residue_numbers(has_residue)[:, match_columns]
    mask = "".join(seed.mask[column] for column in match_columns) if seed.mask else ""
    examples = empty_examples(seed.alphabet, len(match_columns), mask).plus(sequences, pointers)
    return replace(examples, seed_rows=len(examples))


def as_seed(examples: Examples, label: str) -> Seed:
    """The examples as a padded alignment with an RF line, for hmmbuild."""
    rows, reference = Rows(examples.alphabet, as_records(examples.sequences), examples.pointers).padded()
    return Seed(label, label, examples.alphabet, rows, reference=reference)


def residue_numbers(has_residue: Flags) -> Ints:
    """For each cell of a padded alignment, the position of its residue in the row, from 1; or 0 for a gap."""
    return np.where(has_residue, has_residue.cumsum(axis=1, dtype=np.int32), 0)
