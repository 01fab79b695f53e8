"""Potts models as other programs hold them: fields and all couplings, without a chain."""

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Doubles, Floats, Ints
from ._gauge import centred
from .hamiltonian import DD, DI, II, MD, MI, TRANSITION_COUNT, Chain, Couplings, as_scores


class Potts(Frozen, eq=False):
    """Fields h and couplings J in nats, for L columns and q letters. Columns count from 0."""

    fields: Floats  # (L, q)
    pairs: Ints  # (P, 2), i < j
    blocks: Floats  # (P, q, q)

    def reordered(self, letters: list[int]) -> "Potts":
        """The model with its letters in another order: letter a of the result is letters[a] of this one."""
        fields = self.fields[:, letters]
        blocks = self.blocks[:, letters][:, :, letters]
        return Potts(as_scores(fields), self.pairs, as_scores(blocks))

    def centred(self, frequencies: Doubles) -> "Potts":
        """The model in the gauge where each block has zero mean over either letter. Every sequence keeps its energy.

        The means are weighted by the `frequencies` of each column's letters, (L, q).
        """
        fields, blocks = centred(as_scores(self.fields), self.pairs, as_scores(self.blocks), as_scores(frequencies))
        return Potts(np.asarray(fields), self.pairs, np.asarray(blocks))

    def in_zero_sum_gauge(self) -> "Potts":
        """The same model, with fields and blocks that sum to zero over each letter."""
        uniform_frequencies = np.full(self.fields.shape, 1 / self.fields.shape[1])
        model = self.centred(uniform_frequencies)
        return replace(model, fields=model.fields - model.fields.mean(axis=1, keepdims=True))


def all_pairs(length: int) -> Ints:
    """(pairs, 2): every two columns i < j, counted from 0, in order."""
    return np.ascontiguousarray(np.column_stack(np.triu_indices(length, 1)), np.int32)


def coupling_blocks_of(couplings: Couplings, column: int) -> tuple[Ints, Floats]:
    """The later columns that this column is coupled to, in order, and each one's block of J, patterns included."""
    pairs = np.asarray(couplings.pairs)
    pair_indices = np.flatnonzero(pairs[:, 0] == column)
    pair_indices = pair_indices[np.argsort(pairs[pair_indices, 1])]
    partners = pairs[pair_indices, 1]
    pair_blocks = np.asarray(couplings.blocks)[pair_indices]
    if couplings.patterns is None:
        return partners, pair_blocks
    patterns = np.asarray(couplings.patterns)  # they couple every pair of columns
    blocks = np.einsum("ak,jbk->jab", patterns[column], patterns[column + 1 :])
    blocks[partners - column - 1] += pair_blocks
    return np.arange(column + 1, len(patterns), dtype=np.int32), blocks


def potts_chain(
    fields: Floats, insert_open: Floats, insert_extend: Floats, inner_gap: float, outer_gap: float
) -> Chain:
    """The Chain of the paper's model, from its fields H and its costs in nats.

    `insert_open` and `insert_extend` are λ_o and λ_e: per column, the costs of an insertion before it. `inner_gap` and
    `outer_gap` are μ_int and μ_ext: the cost of a gap between the outermost matches, and of one beyond them.
    """
    length = len(fields)
    transitions = np.zeros((length - 1, TRANSITION_COUNT))
    transitions[:, [MD, DD]] = -inner_gap
    transitions[:, [MI, DI]] = -insert_open[1:, None]
    transitions[:, II] = -insert_extend[1:]
    begin = np.repeat(-outer_gap * np.arange(length)[:, None], 2, axis=1)  # the same with and without a flank
    return Chain(as_scores(fields), as_scores(transitions), as_scores(begin), as_scores(begin[::-1]))
