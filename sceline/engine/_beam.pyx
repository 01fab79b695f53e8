"""Fills the lattice with every step of every path that is within a beam of the best one under the guide.

A backward Viterbi pass in O(LN) says what each state can still gain. The forward expansion then visits
only the states that it keeps.
"""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, uint8_t

from ._lattice cimport Lattice
from ._potentials cimport DM, MD, MI, MM, UNCOUPLED
from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_END_FLUSH, SCE_EXTEND, SCE_GUIDE_WIDTH, SCE_LONG_EXTEND, SCE_LONG_OPEN,
    SCE_MD, SCE_MI, SCE_MM, SCE_NEVER, SCE_UNITS_PER_NAT, sce_look_ahead,
)

from .._arrays import empty

cdef double UNITS = SCE_UNITS_PER_NAT
# An unrelated or repetitive sequence has very many equally poor paths. The beam narrows to bound its cost.
cdef double NARROWING = 0.75
cdef double NARROWEST = 2.0
# Exact ties survive any narrowing. Past this many edges a single best path is kept.
cdef Py_ssize_t MOST_EDGES = 1_000_000
cdef Py_ssize_t STEPS_AT_ONCE = 256


@cython.final
cdef class Beam:
    """Chooses the lattice. Its scores are the guide's integers, in SCE_UNITS_PER_NAT; the edges get the true ones."""

    def __init__(self, Lattice lattice, bint avx2):
        self.lattice, self.potentials, self.avx2 = lattice, lattice.potentials, avx2
        self.codes = empty(0, "B")
        self.best_flanked = empty(lattice.columns, "i")
        self.best_start = empty(lattice.columns + 1, "i")
        self.allow_long_insertions(True)

    cdef void allow_long_insertions(self, bint allowed) noexcept nogil:
        self.guide = &self.potentials.guide[0, 0] if allowed else &self.potentials.short_guide[0, 0]

    cdef int fill(self, const uint8_t *codes, Py_ssize_t residues, double width, Py_ssize_t breadth) except -1 nogil:
        """Build the lattice; an infinite width keeps every path. Returns 0 if the sequence has none."""
        if residues == 0:
            return 0
        self.look_ahead(codes, residues)
        if self.best_start[0] < SCE_NEVER // 2:
            return 0
        self.lattice.residues = residues
        return self.refill(width, breadth)

    cdef int refill(self, double width, Py_ssize_t breadth) except -1 nogil:
        """The same for the last sequence, at another width."""
        cdef Py_ssize_t budget = breadth * self.lattice.columns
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
        """The score in nats of the guide's best path, without making a lattice."""
        self.look_ahead(codes, residues)
        return self.best_start[0] / UNITS - self.length_cost

    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """The backward Viterbi pass, a column at a time."""
        cdef Py_ssize_t column, p, columns = self.lattice.columns, stride = (residues + 7) // 8 * 8 + 8
        cdef const int32_t *guide
        cdef int32_t *match
        if stride > self.codes.shape[0]:
            with gil:
                size = stride + min(stride, 256)
                self.ahead = empty(3 * (columns + 1) * size, "i")
                self.state_at = empty(2 * size, "i")
                self.reached = empty((2, 2 * size), "i")
                self.steps = empty((STEPS_AT_ONCE + size, sizeof(Step) // sizeof(int32_t)), "i")
                self.codes = empty(size, "B")
        self.residues, self.stride = residues, stride
        self.length_cost = log(max(residues / self.potentials.reach, 1))
        for p in range(stride):
            self.codes[p] = codes[p] if p < residues else self.potentials.stop
        for p in range(3 * columns * stride, 3 * (columns + 1) * stride):
            self.ahead[p] = SCE_NEVER
        self.best_start[columns] = SCE_NEVER
        for column in range(columns - 1, -1, -1):
            self.lattice.stop_if_cancelled()
            guide, match = self.guide + column * SCE_GUIDE_WIDTH, &self.ahead[3 * column * stride]
            self.best_flanked[column] = guide[SCE_BEGIN_FLANKED] + sce_look_ahead(
                self.avx2, guide, &self.codes[0], residues, stride, match)
            self.best_start[column] = max(
                self.best_start[column + 1], self.best_flanked[column], guide[SCE_BEGIN_FLUSH] + match[0])
        return 0

    cdef int expand(self, Py_ssize_t edge_budget, bint one_path) except -1 nogil:
        """Add the columns in turn. Returns 0 if the budget runs out."""
        cdef Py_ssize_t column, label, count = 0, first = 0, last
        cdef int32_t state
        cdef Step *steps = <Step *>&self.steps[0, 0]
        for label in range(2 * self.residues + 4):
            self.state_at[label] = -1
        self.lattice.states, self.lattice.edges = 1, 0
        self.lattice.version += 1
        self.lattice.pointer[0], self.lattice.code[0], self.lattice.column[0] = 0, self.potentials.gap, -1
        self.lattice.state_start[0] = 1
        for column in range(self.lattice.columns):
            self.lattice.stop_if_cancelled()
            last = self.lattice.state_start[column]
            for state in range(first, last):
                if self.lattice.pointer[state] == 0:
                    count += self.leave_start(column, state, steps + count)
                else:
                    count += self.leave(column, state, self.reached[(column - 1) & 1, state - first], steps + count)
                if count >= STEPS_AT_ONCE or state == last - 1:
                    if self.lattice.edges + count > edge_budget:
                        return 0
                    self.lattice.reserve(count + 1)
                    self.link(column, steps, count)
                    count = 0
            first = self.lattice.state_start[column]
            if one_path:
                self.lattice.states, self.lattice.edges = first + 1, column + 1
                for label in range(2 * self.residues + 4):
                    self.state_at[label] = -1
            self.lattice.state_start[column + 1] = self.lattice.states
            self.lattice.edge_start[column + 1] = self.lattice.edges
        return 1

    cdef Py_ssize_t leave_start(self, Py_ssize_t column, int32_t state, Step *steps) noexcept nogil:
        """The steps out of the root or a leading gap. Each is written, and counted only if it is kept."""
        cdef const int32_t *guide = self.guide + column * SCE_GUIDE_WIDTH
        cdef const int32_t *match = &self.ahead[3 * column * self.stride]
        cdef Py_ssize_t p, count
        cdef int32_t entry = guide[SCE_BEGIN_FLANKED], floor = self.floor
        steps[0] = Step(state, 3, guide[SCE_BEGIN_FLUSH], self.potentials.begin[column, 0] - self.length_cost)
        count = guide[SCE_BEGIN_FLUSH] + match[0] >= floor
        for p in range(1, self.residues if self.best_flanked[column] >= floor else 1):
            if entry + match[p] >= floor:
                steps[count] = Step(state, 2 * p + 3, entry, self.potentials.begin[column, 1] - self.length_cost)
                count += 1
        steps[count] = Step(state, 0, 0, 0)
        return count + (self.best_start[column + 1] >= floor)

    cdef inline Py_ssize_t leave(self, Py_ssize_t column, int32_t state, int32_t so_far, Step *steps) noexcept nogil:
        """Likewise out of any other state of the column before, which the best path reaches at `so_far`."""
        cdef int32_t n = self.lattice.pointer[state], residues = self.residues, floor = self.floor
        if n > residues:
            steps[0] = Step(state, 2 * n, so_far, 0)
            return 1
        # The three steps out of a gap follow those out of a match, in both tables.
        cdef Py_ssize_t count, from_gap = self.lattice.code[state] == self.potentials.gap, flanked = n < residues
        cdef const int32_t *guide = self.guide + (column - 1) * SCE_GUIDE_WIDTH
        cdef const int32_t *costs = guide + DM * from_gap
        cdef const float *scores = &self.potentials.transitions[column - 1, DM * from_gap]
        cdef const int32_t *match = &self.ahead[3 * column * self.stride]
        cdef const int32_t *gap = match + self.stride
        cdef const int32_t *insert = gap + self.stride
        cdef int32_t entry = so_far + costs[SCE_MM], p = n + 1
        steps[0] = Step(state, 2 * n + 3, entry, scores[MM])
        count = entry + match[n] >= floor
        entry = so_far + costs[SCE_MD]
        steps[count] = Step(state, 2 * n, entry, scores[MD])
        count += entry + gap[n - 1] >= floor

        # `insert` holds the better of the two kinds of insertion, so the flatter one's cost bounds what is left.
        cdef int32_t as_short = so_far + costs[SCE_MI], as_long = as_short
        while as_long + insert[p] >= floor:
            entry = max(as_short, as_long + guide[SCE_GUIDE_WIDTH + SCE_LONG_OPEN])
            if entry + match[p] >= floor:
                steps[count] = Step(
                    state, 2 * p + 3, entry, scores[MI] + self.potentials.extension(column - 1, p - n - 1))
                count += 1
            as_short = max(as_short + guide[SCE_GUIDE_WIDTH + SCE_EXTEND], SCE_NEVER)
            as_long += guide[SCE_GUIDE_WIDTH + SCE_LONG_EXTEND]
            p += 1

        entry = so_far + guide[SCE_END_FLUSH + flanked]
        steps[count] = Step(state, 2 * residues + 2, entry, self.potentials.end[column - 1, flanked])
        return count + ((entry >= floor) & (1 - from_gap))

    cdef inline void link(self, Py_ssize_t column, const Step *steps, Py_ssize_t count) noexcept nogil:
        """Make edges of the steps, and states of their targets if those are new."""
        cdef Py_ssize_t k, states = self.lattice.states, first = self.lattice.state_start[column]
        cdef Py_ssize_t edge = self.lattice.edges, block = self.potentials.neighbour_block[column]
        cdef int32_t target, n, label, is_new, matches, residues = self.residues, gap = self.potentials.gap, code
        cdef (int32_t *) state_at = &self.state_at[0], reached = &self.reached[column & 1, 0]
        cdef (int32_t *) sources = &self.lattice.source[edge], targets = &self.lattice.target[edge]
        cdef (int32_t *) pointers = &self.lattice.pointer[0], columns = &self.lattice.column[0]
        cdef (uint8_t *) codes = &self.lattice.code[0], letters = &self.lattice.letter[0], residue = &self.codes[0]
        cdef (float *) scores = &self.lattice.score[edge], corrections = &self.lattice.correction[edge]
        cdef const int32_t *guide = self.guide + column * SCE_GUIDE_WIDTH
        cdef const float *fields = &self.potentials.fields[column, 0]
        cdef const uint8_t *letter_of = &self.potentials.letter_of_code[0]
        cdef uint8_t before, here, outer = self.potentials.outer_gap_letter
        for k in range(count):
            label = steps[k].label
            n, matches, target = label >> 1, -(label & 1), state_at[label]
            code = gap + ((residue[(n - 1) & matches] - gap) & matches)
            is_new = -(target < first)
            target += (states - target) & is_new
            reached[states - first] = SCE_NEVER
            states -= is_new
            state_at[label], pointers[target], columns[target], codes[target] = target, n, column, code
            letters[target] = letter_of[code] if <unsigned>(n - 1) < <unsigned>residues else outer
            reached[target - first] = max(steps[k].so_far + (guide[code] & matches), reached[target - first])
            sources[k], targets[k] = steps[k].source, target
            scores[k], corrections[k] = steps[k].score + fields[code], 0
        self.lattice.states, self.lattice.edges = states, edge + count

        for k in range(count if column == self.lattice.columns - 1 else 0):
            if steps[k].label & 1:
                scores[k] += self.potentials.end[column, steps[k].label >> 1 < residues]
        for k in range(count if block >= 0 else 0):
            before, here = letters[sources[k]], letters[targets[k]]
            if before != UNCOUPLED and here != UNCOUPLED:
                scores[k] += self.potentials.blocks[block, before, here]
