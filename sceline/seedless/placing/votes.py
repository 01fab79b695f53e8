"""Aligns a sequence by the votes of the nearest rows of an aligned seed, through the pair HMM."""

from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Flags, Floats, Ints, Offsets
from ...formats.records import Records
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import PairHMM, Side
from ..pairs.likeness import nearness
from ..pairs.pair_scores import pair_scores
from ..pairs.relatedness import SHORTEST_UNRELATED, Relatedness
from ..placed import NO_COLUMN
from ..progressive._chains import heaviest_chain


class Votes(Frozen, eq=False):
    """For one sequence: some of its residues, a column for each, and how likely that is. The same pair may recur."""

    residues: Ints
    columns: Ints
    shares: Floats

    @classmethod
    def for_path(cls, columns: Ints, shares: Floats) -> "Votes":
        """From a column and a share for each residue."""
        residues = np.flatnonzero(columns != NO_COLUMN).astype(np.int32)
        return cls(residues, columns[residues], shares[residues])

    def scaled(self, factor: float) -> "Votes":
        return Votes(self.residues, self.columns, self.shares * np.float32(factor))

    def without(self, residues: Flags) -> "Votes":
        kept = ~residues[self.residues]
        return Votes(self.residues[kept], self.columns[kept], self.shares[kept])

    def plus(self, other: "Votes") -> "Votes":
        residues, columns = (
            np.concatenate([self.residues, other.residues]),
            np.concatenate([self.columns, other.columns]),
        )
        return Votes(residues, columns, np.concatenate([self.shares, other.shares]))

    def best_columns(self, length: int, width: int, least: float) -> Ints:
        """Per residue: the path that collects the most votes, beyond `least` for each residue that it places."""
        by_residue, by_column = np.full(length, least, np.float32), np.ones(width, np.float32)
        cells = heaviest_chain(self.residues, self.columns, self.shares, by_residue, by_column)
        columns = np.full(length, NO_COLUMN, np.int32)
        columns[cells[:, 0]] = cells[:, 1]
        return columns

    def support(self, columns: Ints) -> Floats:
        """Per residue, the votes for its column; or if it has none, what the votes for any column leave of 1."""
        is_kept = columns[self.residues] == self.columns
        kept = np.bincount(self.residues, self.shares * is_kept, len(columns))
        cast = np.bincount(self.residues, self.shares, len(columns))
        support: Floats = np.where(columns == NO_COLUMN, 1 - cast, kept).clip(0, 1).astype(np.float32)
        return support


class Ballot(Frozen, eq=False):
    """The voters' mean for one sequence."""

    votes: Votes
    weight: float  # the sum of the voters' weights, each of which is 1 if it is certain
    best_score: float  # against any of them, in nats
    is_unrelated: Flags  # per residue: it lies in a long stretch that is related to none of them


class Voters(Frozen, eq=False):
    """The rows of a seed, with the column of each of their residues."""

    alphabet: Alphabet
    side: Side
    columns: Ints
    width: int
    are_inserts: bool = False

    @cached_property
    def records(self) -> Records:
        offsets, blanks = np.asarray(self.side.offsets), [""] * (len(self.side.offsets) - 1)
        return Records(blanks, blanks, blanks, np.asarray(self.side.codes), offsets)

    def residues_of(self, row: int) -> slice:
        """Where one row lies in the tables per residue."""
        return slice(self.side.offsets[row], self.side.offsets[row + 1])

    def pair_hmm(self) -> PairHMM:
        """A PairHMM for one thread."""
        return pair_scores(self.alphabet, profiles=0 if self.side.shares is None else 1).pair_hmm()

    def nearest(self, queries: Records, count: int) -> Offsets:
        """(queries, up to `count`): the rows that are most like each, nearest first."""
        return np.argsort(-nearness(self.records, queries, self.alphabet).T, axis=1, kind="stable")[:, :count]

    def ballot(self, hmm: PairHMM, queries: Side, query: int, rows: Offsets) -> Ballot:
        """The votes of these rows, weighted by how much of the query each can align."""
        codes = np.asarray(queries.codes)[queries.offsets[query] : queries.offsets[query + 1]]
        relatedness, total, best_score = Relatedness(codes, np.array([0, len(codes)]), self.alphabet), 1e-9, -np.inf
        is_judged = len(codes) >= SHORTEST_UNRELATED
        residues, targets, shares = [np.empty(0, np.int32)], [np.empty(0, np.int32)], [np.empty(0, np.float32)]
        for row in rows.tolist():
            compared = hmm.compare(queries, query, self.side, row)
            if is_judged:
                relatedness.add(0, 0, compared)
            weight = (compared.certain / len(codes)) ** 2
            residues.append(compared.places[:, 0])
            targets.append(compared.places[:, 1] + self.side.offsets[row])
            shares.append(compared.probabilities * weight)
            total, best_score = total + weight, max(best_score, compared.score)
        columns = self.columns[np.concatenate(targets)]
        has_column = columns != NO_COLUMN
        votes = Votes(np.concatenate(residues)[has_column], columns[has_column], np.concatenate(shares)[has_column])
        is_unrelated = relatedness.unrelated(self.are_inserts) if is_judged else np.zeros(len(codes), bool)
        return Ballot(votes.scaled(1 / total), total, best_score, is_unrelated)
