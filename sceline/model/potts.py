"""Potts models as other programs hold them: fields and all couplings, without a chain."""

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Doubles, Floats, Ints
from ._gauge import centred
from .hamiltonian import DD, DI, II, MD, MI, Chain, Couplings, as_scores


class Potts(Frozen, eq=False):
    """Fields h and couplings J in nats, for L columns and q letters. Columns count from 0."""

    fields: Floats  # (L, q)
    pairs: Ints  # (P, 2), i < j
    blocks: Floats  # (P, q, q)

    def reordered(self, letters: list[int]) -> "Potts":
        """Letter a of the result is letters[a] of this one."""
        return Potts(as_scores(self.fields[:, letters]), self.pairs, as_scores(self.blocks[:, letters][:, :, letters]))

    def centred(self, frequencies: Doubles) -> "Potts":
        """In the gauge where each block has zero mean over either letter. Every sequence keeps its energy."""
        fields, blocks = centred(as_scores(self.fields), self.pairs, as_scores(self.blocks), as_scores(frequencies))
        return Potts(np.asarray(fields), self.pairs, np.asarray(blocks))

    def in_zero_sum_gauge(self) -> "Potts":
        """The same model, with fields and blocks that sum to zero over each letter."""
        even = self.centred(np.full(self.fields.shape, 1 / self.fields.shape[1]))
        return replace(even, fields=even.fields - even.fields.mean(axis=1, keepdims=True))


def all_pairs(length: int) -> Ints:
    """(pairs, 2): every two columns i < j, counted from 0, in order."""
    return np.ascontiguousarray(np.column_stack(np.triu_indices(length, 1)), np.int32)


def blocks_of(couplings: Couplings, column: int) -> tuple[Ints, Floats]:
    """The later columns that one is coupled to, in order, and the whole of J with each."""
    pairs, pair_blocks = np.asarray(couplings.pairs), np.asarray(couplings.blocks)
    own = np.flatnonzero(pairs[:, 0] == column)
    own = own[np.argsort(pairs[own, 1])]
    partners = pairs[own, 1]
    if couplings.patterns is None:
        return partners, pair_blocks[own]
    patterns = np.asarray(couplings.patterns)
    blocks = np.einsum("ak,jbk->jab", patterns[column], patterns[column + 1 :])
    blocks[partners - column - 1] += pair_blocks[own]
    return np.arange(column + 1, len(patterns), dtype=np.int32), blocks


def potts_chain(
    fields: Floats, insert_open: Floats, insert_extend: Floats, inner_gap: float, outer_gap: float
) -> Chain:
    """The paper's H, λ_o, λ_e (per column, for an insertion before it), μ_int and μ_ext as a chain."""
    length = len(fields)
    transitions = np.zeros((length - 1, 7))
    transitions[:, [MD, DD]] = -inner_gap
    transitions[:, [MI, DI]] = -insert_open[1:, None]
    transitions[:, II] = -insert_extend[1:]
    begin = np.repeat(-outer_gap * np.arange(length)[:, None], 2, axis=1)
    return Chain(as_scores(fields), as_scores(transitions), as_scores(begin), as_scores(begin[::-1]))
