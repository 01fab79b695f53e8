"""Aligns a sequence by the votes of the nearest rows of the seed, where the model alone is unsure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Bytes, Floats, Ints, Offsets
from ..formats.records import Records, as_records
from ..model.alphabet import Alphabet
from ._matches import heaviest_path
from ._pair_hmm import PairHMM
from .likeness import surplus
from .pair_scores import Targets

_VOTERS = 8
# The model's vote, beside that of all the rows.
_MODEL_WEIGHT, _NUCLEIC_MODEL_WEIGHT = 0.4, 1.0
# In nats, what a row of the seed may gain from voters whose profiles have borrowed its own residues.
_BORROWED = 8.0


class Proposal(NamedTuple):
    """The model's alignment of one sequence. It counts as a vote only for a member."""

    codes: Bytes
    pointers: Ints
    posteriors: Floats
    is_member: bool


@dataclass(frozen=True, eq=False)
class Voters:
    """The rows of a seed, as profiles and with their places in the model."""

    alphabet: Alphabet
    records: Records
    targets: Targets
    pointers: Ints  # (rows, the model's columns)
    chance: float  # a score against them that unrelated sequences seldom reach

    @cached_property
    def _columns(self) -> list[Ints]:
        """Per row and residue: its column, or the model's length for none."""
        found = [np.full(length, self.pointers.shape[1], np.int32) for length in self.records.lengths()]
        for columns, pointers in zip(found, self.pointers, strict=True):
            columns[pointers[pointers > 0] - 1] = np.flatnonzero(pointers)
        return found

    def revise(self, hmm: PairHMM, proposals: Sequence[Proposal]) -> None:
        """Overwrite the pointers and the PP of each."""
        lengths = np.diff(self.targets.offsets)
        windows = [_window(proposal, 3 * int(lengths.max()) // 2) for proposal in proposals]
        parts = as_records([proposal.codes[window] for proposal, window in zip(proposals, windows, strict=True)])
        nearness = surplus(self.records, parts, self.alphabet)[0].T / np.sqrt(lengths)
        for proposal, window, ranked in zip(proposals, windows, np.argsort(-nearness, kind="stable"), strict=True):
            self._revise(hmm, proposal, window, ranked)

    def _revise(self, hmm: PairHMM, proposal: Proposal, window: slice, ranked: Offsets) -> None:
        codes, pointers, posteriors = proposal.codes[window], proposal.pointers, proposal.posteriors
        is_row = self.records.sequence(ranked[0]).tobytes() == codes.tobytes().rstrip(bytes([self.alphabet.stop]))
        votes, weight, score = self._votes(hmm, codes, ranked[int(is_row) :][:_VOTERS])
        related = (1 + math.tanh((score - self.chance - _BORROWED * is_row) / 2)) / 2
        if proposal.is_member:
            share, related = _NUCLEIC_MODEL_WEIGHT if self.alphabet.is_nucleic else _MODEL_WEIGHT, 1
            matched = np.flatnonzero((pointers > window.start) & (pointers <= window.stop))
            votes[pointers[matched] - 1 - window.start, matched] += share * posteriors[pointers[matched] - 1]
            votes /= 1 + share
        # A row of the seed has a vote on itself, but that is no evidence, so PP leaves it out.
        gains = votes.copy()
        if is_row:
            own = self.pointers[ranked[0]]
            gains[own[own > 0] - 1, np.flatnonzero(own)] += 1 / max(weight, 1)
        gains[codes == self.alphabet.stop] = 0  # as in the model, `*` fills no column
        residues, matched = heaviest_path(gains).T
        pointers[:], posteriors[:] = 0, 1
        pointers[matched] = window.start + residues + 1
        posteriors[window] = (1 - votes.sum(axis=1)).clip(0, 1)
        posteriors[window.start + residues] = related * votes[residues, matched].clip(0, 1)

    def _votes(self, hmm: PairHMM, codes: Bytes, rows: Offsets) -> tuple[Floats, float, float]:
        """The mean posteriors (residues, columns), the rows' total weight, and the best score against one of them."""
        votes, total = np.zeros((len(codes), self.pointers.shape[1] + 1), np.float32), 1e-9
        compared = hmm.compare(codes, rows)
        for row, (places, probabilities, _) in zip(rows, compared, strict=True):
            weight = float(np.square(probabilities).sum() / len(codes)) ** 2
            votes[places[:, 0], self._columns[row][places[:, 1]]] += weight * probabilities
            total += weight
        mean: Floats = (votes[:, :-1] / total).astype(np.float32)
        return mean, total, max(score for _, _, score in compared)


def _window(proposal: Proposal, size: int) -> slice:
    """Of a very long sequence, only the part around the model's match."""
    spare, matched = len(proposal.codes) - size, proposal.pointers[proposal.pointers > 0]
    start = int(np.clip(np.median(matched) - size / 2, 0, spare)) if spare > 0 and len(matched) else 0
    return slice(start, start + size)
