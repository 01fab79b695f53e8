"""Aligns a sequence by the votes of the nearest rows of an aligned seed.

The pair HMM compares the sequence with each of those rows. Every likely match of a residue with one of the row's is a
vote for that residue's column.
"""

from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Flags, Floats, Ints, Offsets
from ...formats.pointers import NO_COLUMN
from ...formats.records import Records
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import PairHMM, PreparedSequences
from ..pairs.likeness import neighbour_scores
from ..pairs.pair_scores import pair_scores
from ..pairs.relatedness import MIN_UNRELATED_RESIDUES, Relatedness
from ..progressive._chains import heaviest_chain

_TINY_WEIGHT = 1e-9  # keeps the voters' total weight above 0


class Votes(Frozen, eq=False):
    """Votes on the columns of one sequence's residues. Each array has an entry per vote, and the same one may recur."""

    residues: Ints  # from 0
    columns: Ints
    shares: Floats  # how much it adds to the probability that the residue belongs in the column

    @classmethod
    def for_path(cls, columns: Ints, shares: Floats) -> "Votes":
        """One vote for each residue that has a column. Both arrays have an entry per residue."""
        residues = np.flatnonzero(columns != NO_COLUMN).astype(np.int32)
        return cls(residues, columns[residues], shares[residues])

    def scaled(self, factor: float) -> "Votes":
        """The same votes, with their shares multiplied by the factor."""
        return Votes(self.residues, self.columns, self.shares * np.float32(factor))

    def without(self, is_excluded: Flags) -> "Votes":
        """Without the votes on the flagged residues of the sequence."""
        is_kept = ~is_excluded[self.residues]
        return Votes(self.residues[is_kept], self.columns[is_kept], self.shares[is_kept])

    def plus(self, other: "Votes") -> "Votes":
        """The votes of both."""
        return Votes(
            residues=np.concatenate([self.residues, other.residues]),
            columns=np.concatenate([self.columns, other.columns]),
            shares=np.concatenate([self.shares, other.shares]),
        )

    def best_columns(self, length: int, width: int, min_share: float) -> Ints:
        """Per residue, its column or NO_COLUMN in the alignment that collects the most votes.

        The sequence has `length` residues, and the seed `width` columns. Each residue in a column costs `min_share`.
        """
        residue_costs = np.full(length, min_share, np.float32)
        column_costs = np.ones(width, np.float32)
        cells = heaviest_chain(self.residues, self.columns, self.shares, residue_costs, column_costs)
        columns = np.full(length, NO_COLUMN, np.int32)
        columns[cells[:, 0]] = cells[:, 1]
        return columns

    def support(self, columns: Ints) -> Floats:
        """Per residue, the share of votes for its column; or if it has none, 1 less the share for any column."""
        agreeing_shares = np.where(columns[self.residues] == self.columns, self.shares, 0)
        for_own_column = np.bincount(self.residues, weights=agreeing_shares, minlength=len(columns))
        for_any_column = np.bincount(self.residues, weights=self.shares, minlength=len(columns))
        support: Floats = (
            np.where(columns == NO_COLUMN, 1 - for_any_column, for_own_column).clip(0, 1).astype(np.float32)
        )
        return support


class Tally(Frozen, eq=False):
    """The result of a vote on one sequence."""

    votes: Votes  # the weighted mean over the voters
    weight: float  # the sum of the voters' weights. One that aligns the whole sequence with certainty weighs 1.
    best_score: float  # of the pair HMM against any voter, in nats
    is_unrelated: Flags  # per residue: it lies in a long stretch that is related to no voter


class Voters(Frozen, eq=False):
    """The rows of a seed, ready to be compared with further sequences."""

    alphabet: Alphabet
    prepared: PreparedSequences
    columns: Ints  # per residue, with the rows end to end: its column, or NO_COLUMN
    width: int  # the number of columns
    are_inserts: bool = False  # the rows are the inserts of one zone, and not whole sequences

    @cached_property
    def records(self) -> Records:
        """The rows' sequences, without names."""
        offsets = np.asarray(self.prepared.offsets)
        blanks = [""] * (len(offsets) - 1)
        codes = np.asarray(self.prepared.codes)
        return Records(names=blanks, descriptions=blanks, accessions=blanks, codes=codes, offsets=offsets)

    def residues_of(self, row: int) -> slice:
        """Where one row lies in the arrays per residue."""
        return slice(self.prepared.offsets[row], self.prepared.offsets[row + 1])

    def pair_hmm(self) -> PairHMM:
        """A new PairHMM, for one thread to compare plain sequences with these rows."""
        return pair_scores(self.alphabet, profiles=0 if self.prepared.shares is None else 1).pair_hmm()

    def nearest(self, queries: Records, count: int) -> Offsets:
        """(queries, up to `count`): the rows that are most like each query, nearest first."""
        scores = neighbour_scores(self.records, queries, self.alphabet)
        return np.argsort(-scores.T, axis=1, kind="stable")[:, :count]

    def vote(self, hmm: PairHMM, queries: PreparedSequences, query: int, rows: Offsets) -> Tally:
        """Let these rows vote on one of the queries. Each weighs as the square of the share of it that it can align."""
        codes = np.asarray(queries.codes)[queries.offsets[query] : queries.offsets[query + 1]]
        relatedness = Relatedness(codes, np.array([0, len(codes)]), self.alphabet)
        may_have_unrelated = len(codes) >= MIN_UNRELATED_RESIDUES
        total_weight = _TINY_WEIGHT
        best_score = -np.inf
        # Each list starts with an empty array, as there may be no voter.
        query_residues = [np.empty(0, np.int32)]
        seed_residues = [np.empty(0, np.int32)]
        shares = [np.empty(0, np.float32)]
        for row in rows.tolist():
            comparison = hmm.compare(queries, query, self.prepared, row)
            if may_have_unrelated:
                relatedness.add(comparison, sequence=0, side=0)
            weight = (comparison.expected_correct / len(codes)) ** 2
            query_residues.append(comparison.places[:, 0])
            seed_residues.append(comparison.places[:, 1] + self.prepared.offsets[row])
            shares.append(comparison.probabilities * weight)
            total_weight += weight
            best_score = max(best_score, comparison.score)

        columns = self.columns[np.concatenate(seed_residues)]
        has_column = columns != NO_COLUMN
        votes = Votes(
            np.concatenate(query_residues)[has_column], columns[has_column], np.concatenate(shares)[has_column]
        )
        if may_have_unrelated:
            is_unrelated = relatedness.unrelated_residues(are_inserts=self.are_inserts)
        else:
            is_unrelated = np.zeros(len(codes), bool)
        return Tally(votes.scaled(1 / total_weight), total_weight, best_score, is_unrelated)
