"""A Hamiltonian laid out for the kernels. It is read-only, and shared by all threads."""

cimport cython
from libc.stdint cimport uint8_t

from ._simd cimport SCE_BLOCK

import numpy as np

from .guide import guide_table, without_long_insertions


def _in_groups(patterns, columns):
    if patterns is None:
        return np.zeros((0, columns, UNCOUPLED + 1, SCE_BLOCK), np.float32)
    _, letters, count = patterns.shape
    padded = np.pad(patterns, ((0, 0), (0, UNCOUPLED + 1 - letters), (0, -count % SCE_BLOCK)))
    return np.ascontiguousarray(padded.reshape(columns, UNCOUPLED + 1, -1, SCE_BLOCK).transpose(2, 0, 1, 3))


@cython.final
cdef class Potentials:
    """The scores by residue code, ambiguous ones included, and the pairs by column. _potentials.pxd lists them."""

    def __init__(self, hamiltonian, alphabet):
        chain, couplings = hamiltonian.chain, hamiltonian.couplings
        self.columns, self.letters = chain.fields.shape
        self.gap, self.stop = alphabet.gap, alphabet.stop
        if self.letters != self.gap + 1:
            raise ValueError("the fields do not fit the alphabet")
        self.fields = np.ascontiguousarray(chain.fields @ alphabet.shares.T, dtype=np.float32)
        self.transitions, self.begin, self.end = chain.transitions, chain.begin, chain.end
        self.long_insertions = chain.second_piece()
        self.reach, self.excess = chain.reach or np.inf, hamiltonian.excess
        self.refund = np.zeros((0, self.columns, 2), np.float32) if chain.refund is None else chain.refund
        self.is_log_odds = hamiltonian.ends is not None
        if self.is_log_odds:
            self.threshold, self.threshold_per_residue = hamiltonian.member_threshold()
        ends, self.background = hamiltonian.ends, alphabet.background
        self.hypotheses = ends.hypotheses if ends else np.zeros((0, 2, self.columns, 2), np.float32)
        self.background_weight = ends.background_weight if ends else 1
        self.guide = guide_table(hamiltonian.guide or chain, alphabet)
        self.short_guide = without_long_insertions(np.asarray(self.guide))
        self.blocks = couplings.blocks

        # Zero is a block's mean in both the centred and the zero-sum gauge, so it suits an ambiguous code.
        certain = alphabet.shares.max(axis=1) == 1
        self.patterns = patterns = _in_groups(couplings.patterns, self.columns)
        gap_terms = couplings.blocks[:, self.gap], couplings.blocks[:, :, self.gap], patterns[:, :, self.gap]
        certain[self.gap] = any([terms.any() for terms in gap_terms])
        self.letter_of_code = np.where(certain, alphabet.shares.argmax(axis=1), UNCOUPLED).astype(np.uint8)
        self.outer_gap_letter = self.letter_of_code[self.gap] if couplings.outer_gaps else UNCOUPLED

        first, second = couplings.pairs.T
        adjacent = second == first + 1
        neighbour_block = np.full(self.columns, -1, np.int32)
        neighbour_block[second[adjacent]] = np.flatnonzero(adjacent)
        self.neighbour_block = neighbour_block
        order = np.lexsort((first, second))
        order = order[~adjacent[order]]
        self.partner_block = order.astype(np.int32)
        self.partner = first[order].astype(np.int32)
        self.partner_start = np.searchsorted(second[order], np.arange(self.columns + 1)).astype(np.int32)
        self.has_long_range = len(order) or (len(patterns) and self.columns > 1)

    cdef double long_range_score(self, const uint8_t[::1] letters) noexcept nogil:
        """The couplings that are not part of the chain, given the letter of each column."""
        cdef double total = 0
        cdef Py_ssize_t j, pair, group, k
        cdef uint8_t earlier
        cdef double[<int>SCE_BLOCK] overlap, product
        for group in range(self.patterns.shape[0]):
            for k in range(SCE_BLOCK):
                overlap[k] = product[k] = 0
            for j in range(self.columns):
                for k in range(SCE_BLOCK):
                    product[k] += overlap[k] * self.patterns[group, j, letters[j], k]
                    overlap[k] += self.patterns[group, j, letters[j], k]
            for k in range(SCE_BLOCK):
                total += product[k]
        for j in range(self.columns):
            if letters[j] == UNCOUPLED:
                continue
            for pair in range(self.partner_start[j], self.partner_start[j + 1]):
                earlier = letters[self.partner[pair]]
                if earlier != UNCOUPLED:
                    total += self.blocks[self.partner_block[pair], earlier, letters[j]]
        return total
