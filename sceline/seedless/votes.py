"""Aligns a sequence by the votes of the nearest rows of the seed, where the model alone is unsure."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Bytes, Floats, Ints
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


@dataclass(frozen=True, eq=False)
class Voters:
    """The rows of a seed, as profiles and with their places in the model."""

    alphabet: Alphabet
    records: Records
    targets: Targets
    pointers: Ints  # (rows, the model's columns)
    chance: float  # a score against them that unrelated sequences seldom reach

    @cached_property
    def _columns(self) -> Ints:
        """Per residue: its column, or the model's length for none."""
        columns = np.full(self.targets.offsets[-1], self.pointers.shape[1], np.int32)
        rows, filled = np.nonzero(self.pointers)
        columns[self.targets.offsets[rows] + self.pointers[rows, filled] - 1] = filled
        return columns

    def revise(self, hmm: PairHMM, codes: Bytes, pointers: Ints, posteriors: Floats, is_member: bool) -> None:
        """Replace the model's pointers and PP of one sequence. For a member, they count as a vote."""
        matched = np.flatnonzero(pointers)
        window = self._window(len(codes), pointers[matched])
        residues, part = pointers[matched] - 1 - window.start, codes[window]
        votes, weight, score, as_row = self._votes(hmm, part, len(pointers))
        if is_member:
            share = _NUCLEIC_MODEL_WEIGHT if self.alphabet.is_nucleic else _MODEL_WEIGHT
            seen = (residues >= 0) & (residues < len(part))
            votes[residues[seen], matched[seen]] += share * posteriors[pointers[matched[seen]] - 1]
            votes /= 1 + share
        # A row of the seed has a vote on itself, but that is no evidence, so PP leaves it out.
        gains = votes.copy()
        if as_row is not None:
            placed = np.flatnonzero(as_row < len(pointers))
            gains[placed, as_row[placed]] += 1 / max(weight, 1)
        residues, matched = heaviest_path(gains).T
        pointers[:], posteriors[:] = 0, 1
        pointers[matched] = window.start + residues + 1
        posteriors[window] = (1 - votes.sum(axis=1)).clip(0, 1)
        lead = score - self.chance - _BORROWED * (as_row is not None)
        is_related = 1 if is_member else (1 + math.tanh(lead / 2)) / 2
        posteriors[window.start + residues] = is_related * votes[residues, matched].clip(0, 1)

    def _window(self, length: int, pointers: Ints) -> slice:
        """Of a very long sequence, only the part around the model's match."""
        size = 3 * int(np.diff(self.targets.offsets).max()) // 2
        start = int(np.clip(np.median(pointers) - size / 2, 0, max(length - size, 0))) if len(pointers) else 0
        return slice(start, start + size)

    def _votes(self, hmm: PairHMM, codes: Bytes, columns: int) -> tuple[Floats, float, float, Ints | None]:
        """The mean posteriors (residues, columns); the voters' total weight and best score; and a row's own columns."""
        offsets, as_row = self.targets.offsets, None
        nearness = surplus(self.records, as_records([codes]), self.alphabet)[0][:, 0] / np.sqrt(np.diff(offsets))
        ranked = np.argsort(-nearness, kind="stable")
        if self.records.sequence(ranked[0]).tobytes() == codes.tobytes():
            as_row, ranked = self._columns[offsets[ranked[0]] : offsets[ranked[0] + 1]], ranked[1:]
        votes, total = np.zeros((len(codes), columns + 1), np.float32), 1e-9
        compared = hmm.compare(codes, ranked[:_VOTERS])
        for row, (places, probabilities, _) in zip(ranked, compared, strict=False):
            weight = (np.square(probabilities).sum() / len(codes)) ** 2
            votes[places[:, 0], self._columns[offsets[row] + places[:, 1]]] += weight * probabilities
            total += weight
        return votes[:, :-1] / np.float32(total), total, max(score for _, _, score in compared), as_row
