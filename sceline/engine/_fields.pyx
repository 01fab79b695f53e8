"""The long-range fields f and g, from the current marginals.

With R_l(y)[j, b] = P(S_j = b | y_l = y) and V_l(y)[j, b] = E[sum over i < l of J_ij(S_i, b) | y_l = y], one
sweep back gives R and one sweep on gives V. docs/method.md derives the rest. Neighbour couplings stay in the
chain, as in the paper.
"""

cimport cython
from libc.string cimport memset

from ._messages cimport Messages
from ._potentials cimport MAX_LETTERS
from ._simd cimport SCE_BLOCK, SCE_PARTS, sce_add_rows, sce_pull_back, sce_push_on
from ._slots cimport Slots

import numpy as np


def _cache_aligned(size):
    """Rows that straddle cache lines make the sweeps markedly slower."""
    spare = np.empty(size + SCE_BLOCK, np.float32)
    return spare[-spare.ctypes.data // 4 % SCE_BLOCK :]


@cython.final
cdef class Fields:
    def __init__(self, Messages messages, Slots slots):
        self.lattice, self.messages, self.slots, self.avx2 = messages.lattice, messages, slots, messages.avx2
        self.f = self.g = np.empty(0, np.float32)
        self.letter_probability, self.letter_field = np.zeros(
            (2, self.lattice.columns, MAX_LETTERS + 1), np.float32)

    cdef int reserve(self) except -1 nogil:
        if self.lattice.states > self.f.shape[0]:
            with gil:
                size = self.lattice.pointer.shape[0]
                self.later, self.earlier = _cache_aligned(size * SCE_BLOCK), _cache_aligned(size * SCE_BLOCK)
                self.f = np.empty(size, np.float32)
        if self.lattice.edges > self.g.shape[0]:
            with gil:
                size = self.lattice.source.shape[0]
                self.parts = _cache_aligned(size * SCE_PARTS)
                self.back, self.g = np.empty((2, size), np.float32)
        return 0

    cdef int small_coupling(self) except -1 nogil:
        cdef Py_ssize_t block, edge, part
        cdef float total
        self.reserve()
        for edge in range(self.lattice.edges):
            self.back[edge] = (
                self.messages.edge_probability[edge] / self.messages.state_probability[self.lattice.target[edge]])
        memset(&self.f[0], 0, self.lattice.states * sizeof(float))
        memset(&self.parts[0], 0, self.lattice.edges * SCE_PARTS * sizeof(float))
        for block in range(self.slots.blocks):
            self.sweep_back(block)
            self.sweep_on(block)
        # Averaging g over the edges into y gives V_l(y) . R_l(y) over j >= l. That is -f_l(y) but for the
        # terms of j = l, which sweep_on has already put in f.
        for edge in range(self.lattice.edges):
            part = edge * SCE_PARTS
            total = (self.parts[part] + self.parts[part + 1]) + (self.parts[part + 2] + self.parts[part + 3])
            self.g[edge] = total
            self.f[self.lattice.target[edge]] -= self.back[edge] * total
        self.surplus = 0
        return 0

    cdef void sweep_back(self, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t first = self.slots.block_first[block], last = self.slots.block_last[block]
        cdef Py_ssize_t column, state, edge, lane, shift
        state = self.lattice.state_start[first + 1]
        memset(
            &self.later[state * SCE_BLOCK], 0,
            (self.lattice.state_start[last + 1] - state) * SCE_BLOCK * sizeof(float))
        for column in range(last, first, -1):
            if column >= self.slots.block_lowest[block] and has_slots(self.slots, column):
                shift = self.slots.slot_start[column] - block * SCE_BLOCK - 1
                for state in range(self.lattice.state_start[column], self.lattice.state_start[column + 1]):
                    lane = shift + self.slots.rank[state]
                    if self.slots.rank[state] and 0 <= lane < SCE_BLOCK:
                        self.later[state * SCE_BLOCK + lane] = 1
            if column > first + 1:
                edge = self.lattice.edge_start[column]
                sce_pull_back(
                    self.avx2, &self.lattice.source[edge], &self.lattice.target[edge], &self.messages.step[edge],
                    self.lattice.edge_start[column + 1] - edge, &self.later[0])

    cdef void sweep_on(self, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t first = self.slots.block_first[block], last = self.slots.block_last[block]
        cdef Py_ssize_t column, state, edge, lane, shift, rows
        state = self.lattice.state_start[first]
        memset(
            &self.earlier[state * SCE_BLOCK], 0,
            (self.lattice.state_start[last + 1] - state) * SCE_BLOCK * sizeof(float))
        for column in range(first + 1, last + 1):
            rows = self.slots.rows_at[self.slots.block_offset[block] + column - 1]
            if rows >= 0:
                state = self.lattice.state_start[column - 1]
                sce_add_rows(
                    self.avx2, &self.slots.table[rows], &self.slots.rank[state],
                    self.lattice.state_start[column] - state, &self.earlier[state * SCE_BLOCK])
            edge = self.lattice.edge_start[column]
            sce_push_on(
                self.avx2, &self.lattice.source[edge], &self.lattice.target[edge], &self.back[edge],
                self.lattice.edge_start[column + 1] - edge, &self.later[0], &self.earlier[0],
                &self.parts[edge * SCE_PARTS])
            if column >= self.slots.block_lowest[block] and has_slots(self.slots, column):
                shift = self.slots.slot_start[column] - block * SCE_BLOCK - 1
                for state in range(self.lattice.state_start[column], self.lattice.state_start[column + 1]):
                    lane = shift + self.slots.rank[state]
                    if self.slots.rank[state] and 0 <= lane < SCE_BLOCK:
                        self.f[state] += self.earlier[state * SCE_BLOCK + lane]

    cdef int mean_field(self) except -1 nogil:
        """DCAlign's approximation: distant columns are independent, so g is 0 and f is the mean coupling."""
        cdef Py_ssize_t i, j, a, b, pair, state
        cdef float coupling
        self.reserve()
        memset(&self.g[0], 0, self.lattice.edges * sizeof(float))
        for j in range(self.lattice.columns):
            for b in range(self.slots.offered_count[j] + 1):
                self.letter_probability[j, b] = self.letter_field[j, b] = 0
            for state in range(self.lattice.state_start[j], self.lattice.state_start[j + 1]):
                self.letter_probability[j, self.slots.rank[state]] += self.messages.state_probability[state]
            for pair in range(self.slots.potentials.partner_start[j], self.slots.potentials.partner_start[j + 1]):
                i = self.slots.potentials.partner[pair]
                for a in range(self.slots.offered_count[i]):
                    for b in range(self.slots.offered_count[j]):
                        coupling = self.slots.potentials.blocks[
                            self.slots.potentials.partner_block[pair], self.slots.offered[i, a],
                            self.slots.offered[j, b]]
                        self.letter_field[i, a + 1] += coupling * self.letter_probability[j, b + 1]
                        self.letter_field[j, b + 1] += coupling * self.letter_probability[i, a + 1]
        self.surplus = 0
        for j in range(self.lattice.columns):
            for state in range(self.lattice.state_start[j], self.lattice.state_start[j + 1]):
                self.f[state] = self.letter_field[j, self.slots.rank[state]]
                # f counts each pair from both of its ends.
                self.surplus += 0.5 * self.f[state] * self.messages.state_probability[state]
        return 0

    cdef void apply(self, float damping) noexcept nogil:
        """Move the lattice's corrections to the new fields, keeping the share `damping` of the old ones."""
        cdef Py_ssize_t edge
        cdef float new, share = <float>1 - damping
        for edge in range(self.lattice.edges):
            new = self.g[edge] + self.f[self.lattice.target[edge]]
            self.lattice.correction[edge] = damping * self.lattice.correction[edge] + share * new


cdef inline bint has_slots(Slots slots, Py_ssize_t column) noexcept nogil:
    return slots.slot_start[column] < slots.slot_start[column + 1]
