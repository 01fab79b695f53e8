"""A Hamiltonian laid out for the kernels. It is read-only, and shared by all threads."""

cimport cython
from libc.stdint cimport uint8_t

import numpy as np

from .guide import guide_table


@cython.final
cdef class Potentials:
    def __init__(self, hamiltonian, alphabet):
        chain, couplings = hamiltonian.chain, hamiltonian.couplings
        self.columns, self.letters = chain.fields.shape
        self.gap, self.stop = alphabet.gap, alphabet.stop
        if self.letters != self.gap + 1:
            raise ValueError("the fields do not fit the alphabet")
        self.fields = np.ascontiguousarray(chain.fields @ alphabet.shares.T, dtype=np.float32)
        self.transitions, self.begin, self.end = chain.transitions, chain.begin, chain.end
        self.guide = guide_table(hamiltonian.guide or chain, alphabet)
        self.blocks = couplings.blocks

        # Zero is a block's mean in both the centred and the zero-sum gauge, so it suits an ambiguous code.
        certain = alphabet.shares.max(axis=1) == 1
        certain[self.gap] = couplings.blocks[:, self.gap].any() or couplings.blocks[:, :, self.gap].any()
        self.letter_of_code = np.where(certain, alphabet.shares.argmax(axis=1), UNCOUPLED).astype(np.uint8)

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

    cdef double long_range_score(self, const uint8_t[::1] letters) noexcept nogil:
        """The sum of J_ij over |i - j| > 1, given the letter of each column."""
        cdef double total = 0
        cdef Py_ssize_t j, pair
        cdef uint8_t earlier
        for j in range(self.columns):
            if letters[j] == UNCOUPLED:
                continue
            for pair in range(self.partner_start[j], self.partner_start[j + 1]):
                earlier = letters[self.partner[pair]]
                if earlier != UNCOUPLED:
                    total += self.blocks[self.partner_block[pair], earlier, letters[j]]
        return total
