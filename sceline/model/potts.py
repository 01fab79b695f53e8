"""Potts models as other programs hold them: fields and all couplings, without a chain."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Doubles, Floats, Ints
from .hamiltonian import Couplings, Hamiltonian, as_scores


@dataclass(frozen=True, eq=False)
class Potts:
    """Fields h and couplings J in nats, for L columns and q letters. Columns count from 0."""

    fields: Floats  # (L, q)
    pairs: Ints  # (P, 2), i < j
    blocks: Floats  # (P, q, q)

    def reordered(self, letters: list[int]) -> "Potts":
        """Letter a of the result is letters[a] of this one."""
        return Potts(as_scores(self.fields[:, letters]), self.pairs, as_scores(self.blocks[:, letters][:, :, letters]))

    def centred(self, frequencies: Doubles) -> "Potts":
        """In the gauge where each block has zero mean over either letter. Every sequence keeps its energy."""
        first, second = (as_scores(frequencies)[columns] for columns in self.pairs.T)
        by_first, by_second = np.einsum("pab,pb->pa", self.blocks, second), np.einsum("pab,pa->pb", self.blocks, first)
        means = (by_first * first).sum(axis=1, keepdims=True)
        fields = self.fields.astype(np.float64)
        np.add.at(fields, self.pairs[:, 0], by_first - means / 2)
        np.add.at(fields, self.pairs[:, 1], by_second - means / 2)
        blocks = self.blocks - (by_first - means)[:, :, None]
        blocks -= by_second[:, None]
        return Potts(as_scores(fields), self.pairs, blocks)

    def in_zero_sum_gauge(self) -> "Potts":
        """The same model, with fields and blocks that sum to zero over each letter."""
        centred = self.centred(np.full(self.fields.shape, 1 / self.fields.shape[1]))
        return replace(centred, fields=centred.fields - centred.fields.mean(axis=1, keepdims=True))


def all_pairs(length: int) -> Ints:
    """(pairs, 2): every two columns i < j, counted from 0, in order."""
    return np.ascontiguousarray(np.column_stack(np.triu_indices(length, 1)), np.int32)


def blocks_of(couplings: Couplings, column: int) -> tuple[Ints, Floats]:
    """The later columns that one is coupled to, in order, and the whole of J with each."""
    own = np.flatnonzero(couplings.pairs[:, 0] == column)
    own = own[np.argsort(couplings.pairs[own, 1])]
    partners, patterns = couplings.pairs[own, 1], couplings.patterns
    if patterns is None:
        return partners, couplings.blocks[own]
    blocks = np.einsum("ak,jbk->jab", patterns[column], patterns[column + 1 :])
    blocks[partners - column - 1] += couplings.blocks[own]
    return np.arange(column + 1, len(patterns), dtype=np.int32), blocks


def for_iteration(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The same energies, with the couplings' mean over the guide's letters moved into the fields.

    The iteration starts without long-range couplings. In another gauge that start could be far from any solution.
    """
    chain, couplings, guide = hamiltonian.chain, hamiltonian.couplings, hamiltonian.guide
    if guide is None or not couplings.outer_gaps:
        return hamiltonian
    odds = np.exp(guide.fields.astype(np.float64) - guide.fields.max(axis=1, keepdims=True))
    potts = Potts(chain.fields, couplings.pairs, couplings.blocks).centred(odds / odds.sum(axis=1, keepdims=True))
    chain, couplings = replace(chain, fields=potts.fields), replace(couplings, blocks=potts.blocks)
    return replace(hamiltonian, chain=chain, couplings=couplings)
