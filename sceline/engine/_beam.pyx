"""Fills the lattice with every step of every path that is within a beam of the best one under the guide.

A backward Viterbi pass in O(LN) says what each state can still gain. The forward expansion then visits
only the states that it keeps.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from ._lattice cimport Lattice
from ._potentials cimport DD, DI, DM, II, MD, MI, MM, UNCOUPLED
from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_DD, SCE_DI, SCE_DM, SCE_END_FLANKED, SCE_END_FLUSH, SCE_EXTEND,
    SCE_GUIDE_WIDTH, SCE_MD, SCE_MI, SCE_MM, SCE_NEVER, sce_look_ahead,
)

import numpy as np

from .guide import NEVER, UNITS_PER_NAT

cdef double UNITS = UNITS_PER_NAT
# An unrelated or repetitive sequence has very many equally poor paths. The beam narrows to bound its cost.
cdef double NARROWING = 0.75
cdef double NARROWEST = 2.0
# Exact ties survive any narrowing. Past this many edges a single best path is kept.
cdef Py_ssize_t MOST_EDGES = 1_000_000


@cython.final
cdef class Beam:
    def __init__(self, Lattice lattice, bint avx2):
        self.lattice, self.potentials, self.avx2 = lattice, lattice.potentials, avx2
        assert NEVER == SCE_NEVER and self.potentials.guide.shape[1] == SCE_GUIDE_WIDTH
        self.codes = np.empty(0, np.uint8)
        self.best_flanked = np.empty(lattice.columns, np.int32)
        self.best_start = np.empty(lattice.columns + 1, np.int32)

    cdef int fill(self, const uint8_t *codes, Py_ssize_t residues, double width, Py_ssize_t breadth) except -1 nogil:
        """Build the lattice; an infinite width keeps every path. Returns 0 if the sequence has none."""
        cdef Py_ssize_t budget = breadth * self.lattice.columns
        if residues == 0:
            return 0
        self.look_ahead(codes, residues)
        if self.best_start[0] < SCE_NEVER // 2:
            return 0
        self.lattice.residues = residues
        if width == INFINITY:
            self.floor = SCE_NEVER // 2
            return self.expand(2147483647, False)
        while True:
            self.floor = self.best_start[0] - <int32_t>(width * UNITS)
            if self.expand(budget if width > NARROWEST else max(budget, MOST_EDGES), False):
                return 1
            if width <= NARROWEST:
                self.floor = self.best_start[0]
                return self.expand(2147483647, True)
            width *= NARROWING

    cdef double best_score(self, const uint8_t *codes, Py_ssize_t residues) except? -1 nogil:
        self.look_ahead(codes, residues)
        return self.best_start[0] / UNITS

    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        cdef Py_ssize_t column, p, columns = self.lattice.columns, stride = (residues + 7) // 8 * 8 + 8
        cdef const int32_t *guide
        cdef int32_t *match
        if stride > self.codes.shape[0]:
            with gil:
                size = stride + min(stride, 256)
                self.ahead = np.empty(3 * (columns + 1) * size, np.int32)
                self.state_at = np.empty(2 * size, np.int32)
                self.reached = np.empty((2, 2 * size), np.int32)
                self.codes = np.empty(size, np.uint8)
        self.residues, self.stride = residues, stride
        for p in range(stride):
            self.codes[p] = codes[p] if p < residues else self.potentials.stop
        for p in range(3 * columns * stride, 3 * (columns + 1) * stride):
            self.ahead[p] = SCE_NEVER
        self.best_start[columns] = SCE_NEVER
        for column in range(columns - 1, -1, -1):
            self.lattice.stop_if_cancelled()
            guide, match = &self.potentials.guide[column, 0], &self.ahead[3 * column * stride]
            self.best_flanked[column] = guide[SCE_BEGIN_FLANKED] + sce_look_ahead(
                self.avx2, guide, &self.codes[0], residues, stride, match)
            self.best_start[column] = max(
                self.best_start[column + 1], self.best_flanked[column], guide[SCE_BEGIN_FLUSH] + match[0])
        return 0

    cdef int expand(self, Py_ssize_t edge_budget, bint one_path) except -1 nogil:
        """Add the columns in turn. Returns 0 if the budget runs out."""
        cdef Py_ssize_t column, label, first = 0
        cdef int32_t state
        for label in range(2 * self.residues + 4):
            self.state_at[label] = -1
        self.lattice.states, self.lattice.edges = 1, 0
        self.lattice.pointer[0], self.lattice.code[0] = 0, self.potentials.gap
        self.lattice.state_start[0] = 1
        for column in range(self.lattice.columns):
            self.lattice.stop_if_cancelled()
            for state in range(first, self.lattice.state_start[column]):
                self.lattice.reserve(self.residues + 3)
                if self.lattice.pointer[state] == 0:
                    self.leave_start(column, state)
                else:
                    self.leave(column, state, self.reached[(column - 1) & 1, state - first])
                if self.lattice.edges > edge_budget:
                    return 0
            first = self.lattice.state_start[column]
            if one_path:
                self.lattice.states, self.lattice.edges = first + 1, column + 1
                for label in range(2 * self.residues + 4):
                    self.state_at[label] = -1
            self.lattice.state_start[column + 1] = self.lattice.states
            self.lattice.edge_start[column + 1] = self.lattice.edges
        return 1

    cdef void leave_start(self, Py_ssize_t column, int32_t state) noexcept nogil:
        """The edges out of the root or a leading gap."""
        cdef const int32_t *guide = &self.potentials.guide[column, 0]
        cdef Py_ssize_t p, match = 3 * column * self.stride
        cdef int32_t entry
        for p in range(self.residues if self.best_flanked[column] >= self.floor else 1):
            entry = guide[SCE_BEGIN_FLANKED] if p else guide[SCE_BEGIN_FLUSH]
            if entry + self.ahead[match + p] >= self.floor:
                self.link(column, state, p + 1, True, entry, self.potentials.begin[column, p > 0])
        if self.best_start[column + 1] >= self.floor:
            self.link(column, state, 0, False, 0, 0)

    cdef inline void leave(self, Py_ssize_t column, int32_t state, int32_t so_far) noexcept nogil:
        """The edges out of any other state of the column before, which the best path reaches at `so_far`."""
        cdef int32_t n = self.lattice.pointer[state]
        if n > self.residues:
            self.link(column, state, n, False, so_far, 0)
            return
        cdef bint matched = self.lattice.code[state] != self.potentials.gap
        cdef const int32_t *guide = &self.potentials.guide[column - 1, 0]
        cdef const float *step = &self.potentials.transitions[column - 1, 0]
        cdef Py_ssize_t match = 3 * column * self.stride, gap = match + self.stride, insert = gap + self.stride
        cdef int32_t entry = so_far + (guide[SCE_MM] if matched else guide[SCE_DM])
        if entry + self.ahead[match + n] >= self.floor:
            self.link(column, state, n + 1, True, entry, step[MM] if matched else step[DM])
        entry = so_far + (guide[SCE_MD] if matched else guide[SCE_DD])
        if entry + self.ahead[gap + n - 1] >= self.floor:
            self.link(column, state, n, False, entry, step[MD] if matched else step[DD])

        cdef float opening = step[MI] if matched else step[DI]
        cdef int32_t p = n + 1
        entry = so_far + (guide[SCE_MI] if matched else guide[SCE_DI])
        while entry + self.ahead[insert + p] >= self.floor:
            if entry + self.ahead[match + p] >= self.floor:
                self.link(column, state, p + 1, True, entry, opening + (p - n - 1) * step[II])
            entry += self.potentials.guide[column, <int>SCE_EXTEND]
            p += 1

        if matched:
            entry = so_far + (guide[SCE_END_FLANKED] if n < self.residues else guide[SCE_END_FLUSH])
            if entry >= self.floor:
                self.link(
                    column, state, self.residues + 1, False, entry,
                    self.potentials.end[column - 1, n < self.residues])

    cdef inline void link(
        self, Py_ssize_t column, int32_t source, int32_t pointer, bint match, int32_t so_far, float score
    ) noexcept nogil:
        """Add an edge, and its target if that is new. Neither score includes the target's field yet."""
        cdef Py_ssize_t edge = self.lattice.edges, first = self.lattice.state_start[column]
        cdef int32_t target = self.state_at[2 * pointer + match], block
        cdef uint8_t code = self.potentials.gap, before, here
        if match:
            code = self.codes[pointer - 1]
            so_far += self.potentials.guide[column, code]
            if column == self.lattice.columns - 1:
                score += self.potentials.end[column, pointer < self.residues]
        if target < first:
            target = self.lattice.states
            self.state_at[2 * pointer + match] = target
            self.lattice.states += 1
            self.lattice.pointer[target], self.lattice.code[target] = pointer, code
            self.lattice.letter[target] = (
                self.potentials.letter_of_code[code] if 0 < pointer <= self.residues
                else self.potentials.outer_gap_letter)
        else:
            so_far = max(so_far, self.reached[column & 1, target - first])
        self.reached[column & 1, target - first] = so_far

        block = self.potentials.neighbour_block[column]
        if block >= 0:
            before, here = self.lattice.letter[source], self.lattice.letter[target]
            if before != UNCOUPLED and here != UNCOUPLED:
                score += self.potentials.blocks[block, before, here]
        self.lattice.source[edge], self.lattice.target[edge] = source, target
        self.lattice.score[edge] = score + self.potentials.fields[column, code]
        self.lattice.correction[edge] = 0
        self.lattice.edges = edge + 1
