"""Aligned sequences to learn from, as residues and pointers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Bytes, Doubles, Flags, Ints, Offsets
from ..formats.seeds.seed import Seed
from ..model.alphabet import Alphabet
from .weights import row_weights

# Learning from its own alignments makes a model drift, so they weigh at most this much more than the seed.
_MOST_GUESSED_ROWS = 50
_GUESSED_STEP_WEIGHT = 0.3


class Examples(Frozen, eq=False):
    """The aligned rows that a model is learned from: each as its residues, and its path through the columns."""

    alphabet: Alphabet
    sequences: list[Bytes]
    pointers: Ints  # (rows, columns): 1-based residues, 0 for a gap. Every row has a match.
    masked: Flags  # per column: its letters are not to be learned
    seed_rows: int  # so many rows come first, from the seed; we aligned the others ourselves

    def __len__(self) -> int:
        return len(self.sequences)

    @property
    def length(self) -> int:
        """The number of match columns."""
        return len(self.masked)

    @property
    def residues(self) -> int:
        """The number of kinds of residue: 4 or 20."""
        return self.alphabet.gap

    @cached_property
    def letters(self) -> Bytes:
        """(rows, columns). The value `residues` stands for anything that is not a plain residue."""
        letters = np.full(self.pointers.shape, self.residues, np.uint8)
        for row, pointers, codes in zip(letters, self.pointers, self.sequences, strict=True):
            row[pointers > 0] = np.minimum(codes[pointers[pointers > 0] - 1], self.residues)
        letters[:, self.masked] = self.residues
        return letters

    @cached_property
    def inside(self) -> Flags:
        """(rows, columns): whether a column lies from the row's first match to its last."""
        matched = self.pointers > 0
        return np.logical_or.accumulate(matched, 1) & np.logical_or.accumulate(matched[:, ::-1], 1)[:, ::-1]

    @cached_property
    def weights(self) -> Doubles:
        """Per row, discounting close relatives. They add up to the effective number of rows."""
        if self.seed_rows in (0, len(self)):
            return row_weights(self.letters, self.residues)
        seed, others = (row_weights(part, self.residues) for part in np.split(self.letters, [self.seed_rows]))
        return np.concatenate([seed, others * min(1, (seed.sum() + _MOST_GUESSED_ROWS) / others.sum())])

    @property
    def step_weights(self) -> Doubles:
        """The rows' weights for counting gaps and insertions.

        Where gaps go is partly the seed's convention. So the rows that we aligned count for less, and those of RNA
        and DNA not at all: four letters say too little of where a gap belongs.
        """
        if not self.seed_rows:
            return self.weights
        guessed = 0 if self.alphabet.is_nucleic else _GUESSED_STEP_WEIGHT
        return self.weights * np.where(np.arange(len(self)) < self.seed_rows, 1, guessed)

    @cached_property
    def counts(self) -> Doubles:
        """(columns, residues): the weighted count of each residue."""
        return np.array([np.bincount(column, self.weights, self.residues + 1)[:-1] for column in self.letters.T])

    def take(self, rows: Offsets) -> "Examples":
        """The rows with these indices, which must list any seed rows first."""
        sequences, seed_rows = [self.sequences[row] for row in rows], int((rows < self.seed_rows).sum())
        return replace(self, sequences=sequences, pointers=self.pointers[rows], seed_rows=seed_rows)

    def plus(self, sequences: Sequence[Bytes], pointers: Ints) -> "Examples":
        """With further rows; those without a match are left out."""
        rows = np.flatnonzero(pointers.any(axis=1))
        return replace(
            self,
            sequences=self.sequences + [sequences[row] for row in rows.tolist()],
            pointers=np.vstack([self.pointers, pointers[rows]]),
        )


def no_examples(alphabet: Alphabet, length: int, mask: str) -> Examples:
    """No rows yet, for a model of so many columns. `mask` is its MM line, or empty."""
    masked = np.array([mark == "m" for mark in mask.ljust(length)])
    return Examples(alphabet, [], np.zeros((0, length), np.int32), masked, 0)


def aligned_examples(sequences: Sequence[Bytes], pointers: Ints, alphabet: Alphabet) -> Examples:
    """Rows that we aligned ourselves, with no seed beside them."""
    return no_examples(alphabet, pointers.shape[1], "").plus(sequences, pointers)


def seed_examples(seed: Seed, match_columns: Offsets) -> Examples:
    """The rows of a seed, with these of its columns, counted from 0, as the match columns."""
    codes = np.asarray(seed.codes)
    present = codes != seed.alphabet.gap
    pointers = (present * present.cumsum(axis=1, dtype=np.int32))[:, match_columns]
    mask = seed.mask and "".join(seed.mask[column] for column in match_columns)
    sequences = [row[kept] for row, kept in zip(codes, present, strict=True)]
    examples = no_examples(seed.alphabet, len(match_columns), mask).plus(sequences, pointers)
    return replace(examples, seed_rows=len(examples))
