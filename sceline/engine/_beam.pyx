"""Fills the lattice with every step of every path that is within a beam of the best one under the guide.

A backward Viterbi pass in O(LN) says what each state can still gain. The forward expansion then visits
only the states that it keeps.
"""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport INT32_MAX, int32_t, uint8_t

from ._branchless cimport choose, one_if
from ._lattice cimport Lattice, gap_label, is_match, label_count, match_label, pointer_of
from ._potentials cimport DM, FLANKED, FLUSH, MD, MI, MM, UNCOUPLED, end_kind
from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_END_FLUSH, SCE_EXTEND, SCE_GUIDE_WIDTH, SCE_LONG_EXTEND, SCE_LONG_OPEN,
    SCE_MD, SCE_MI, SCE_MM, SCE_NEVER, SCE_UNITS_PER_NAT, sce_look_ahead,
)

from .._arrays import empty

cdef double UNITS = SCE_UNITS_PER_NAT
# An unrelated or repetitive sequence has very many equally poor paths. The beam narrows to bound its cost.
cdef double NARROWING = 0.75
cdef double MIN_WIDTH = 2.0
# Exact ties survive any narrowing. Past this many edges a single best path is kept.
cdef Py_ssize_t MAX_EDGES = 1_000_000
cdef Py_ssize_t STEPS_AT_ONCE = 256
cdef Py_ssize_t LANES = 8  # of a vector in lookahead.h
cdef Py_ssize_t MAX_SPARE_RESIDUES = 256  # of room for a longer sequence than this one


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
        """Build the lattice of the last sequence again, with a beam of this width in nats."""
        cdef Py_ssize_t budget = breadth * self.lattice.columns
        if width == INFINITY:
            self.floor = SCE_NEVER // 2
            return self.expand(INT32_MAX, False)
        while True:
            self.floor = self.best_start[0] - <int32_t>(width * UNITS)
            if self.expand(budget if width > MIN_WIDTH else max(budget, MAX_EDGES), False):
                return 1
            if width <= MIN_WIDTH:
                self.floor = self.best_start[0]
                return self.expand(INT32_MAX, True)
            width *= NARROWING

    cdef double best_score(self, const uint8_t *codes, Py_ssize_t residues) except? -1 nogil:
        """The score in nats of the guide's best path, without making a lattice."""
        self.look_ahead(codes, residues)
        return self.best_start[0] / UNITS - self.length_cost

    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """The backward Viterbi pass, a column at a time."""
        cdef Py_ssize_t column, p, columns = self.lattice.columns
        cdef Py_ssize_t stride = (residues + LANES - 1) // LANES * LANES + LANES  # whole vectors, and one of padding
        cdef const int32_t *guide
        cdef int32_t *match
        if stride > self.codes.shape[0]:
            with gil:
                size = stride + min(stride, MAX_SPARE_RESIDUES)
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
        """Add the columns in turn, or with `one_path` only the first edge of each. Returns 0 if the budget runs out."""
        cdef Py_ssize_t column, label, count = 0, first = 0, last
        cdef int32_t state
        cdef Step *steps = <Step *>&self.steps[0, 0]
        for label in range(label_count(self.residues)):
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
                for label in range(label_count(self.residues)):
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
        cdef const float *begin = &self.potentials.begin[column, 0]
        steps[0] = Step(state, match_label(1), guide[SCE_BEGIN_FLUSH], begin[<int>FLUSH] - self.length_cost)
        count = one_if(guide[SCE_BEGIN_FLUSH] + match[0] >= floor)
        if self.best_flanked[column] >= floor:
            for p in range(1, self.residues):
                if entry + match[p] >= floor:
                    steps[count] = Step(state, match_label(p + 1), entry, begin[<int>FLANKED] - self.length_cost)
                    count += 1
        steps[count] = Step(state, gap_label(0), 0, 0)
        return count + one_if(self.best_start[column + 1] >= floor)

    cdef inline Py_ssize_t leave(self, Py_ssize_t column, int32_t state, int32_t so_far, Step *steps) noexcept nogil:
        """The steps out of any other state of the column before, which the best path reaches at `so_far`."""
        cdef int32_t n = self.lattice.pointer[state], residues = self.residues, floor = self.floor
        if n > residues:
            steps[0] = Step(state, gap_label(n), so_far, 0)
            return 1
        # The three steps out of a gap follow those out of a match, in both tables.
        cdef bint from_match = self.lattice.code[state] != self.potentials.gap
        cdef Py_ssize_t count, first_step = choose(from_match, MM, DM), end = end_kind(n < residues)
        cdef const int32_t *guide = self.guide + (column - 1) * SCE_GUIDE_WIDTH
        cdef const int32_t *costs = guide + first_step
        cdef const float *scores = &self.potentials.transitions[column - 1, first_step]
        cdef const int32_t *match = &self.ahead[3 * column * self.stride]
        cdef const int32_t *gap = match + self.stride
        cdef const int32_t *insert = gap + self.stride
        cdef int32_t entry = so_far + costs[SCE_MM], p = n + 1
        steps[0] = Step(state, match_label(n + 1), entry, scores[MM])
        count = one_if(entry + match[n] >= floor)
        entry = so_far + costs[SCE_MD]
        steps[count] = Step(state, gap_label(n), entry, scores[MD])
        count += one_if(entry + gap[n - 1] >= floor)

        # `insert` holds the better of the two kinds of insertion, so the flatter one's cost bounds what is left.
        cdef int32_t as_short = so_far + costs[SCE_MI], as_long = as_short
        while as_long + insert[p] >= floor:
            entry = max(as_short, as_long + guide[SCE_GUIDE_WIDTH + SCE_LONG_OPEN])
            if entry + match[p] >= floor:
                steps[count] = Step(
                    state, match_label(p + 1), entry, scores[MI] + self.potentials.extension(column - 1, p - n - 1))
                count += 1
            as_short = max(as_short + guide[SCE_GUIDE_WIDTH + SCE_EXTEND], SCE_NEVER)
            as_long += guide[SCE_GUIDE_WIDTH + SCE_LONG_EXTEND]
            p += 1

        entry = so_far + guide[SCE_END_FLUSH + end]
        steps[count] = Step(state, gap_label(residues + 1), entry, self.potentials.end[column - 1, end])
        return count + one_if((entry >= floor) & from_match)

    cdef inline void link(self, Py_ssize_t column, const Step *steps, Py_ssize_t count) noexcept nogil:
        """Make edges of the steps, and states of their targets if those are new."""
        cdef Py_ssize_t k, states = self.lattice.states, first = self.lattice.state_start[column]
        cdef Py_ssize_t edge = self.lattice.edges, block = self.potentials.neighbour_block[column]
        cdef bint is_new
        cdef int32_t target, n, label, field, residues = self.residues, gap = self.potentials.gap, code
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
            n = pointer_of(label)
            code = choose(is_match(label), residue[choose(is_match(label), n - 1, 0)], gap)
            is_new = state_at[label] < first
            target = choose(is_new, states, state_at[label])
            reached[states - first] = SCE_NEVER
            states += one_if(is_new)
            state_at[label], pointers[target], columns[target], codes[target] = target, n, column, code
            letters[target] = letter_of[code] if <unsigned>(n - 1) < <unsigned>residues else outer
            field = choose(is_match(label), guide[code], 0)  # the guide has a gap's field in its steps
            reached[target - first] = max(steps[k].so_far + field, reached[target - first])
            sources[k], targets[k] = steps[k].source, target
            scores[k], corrections[k] = steps[k].score + fields[code], 0
        self.lattice.states, self.lattice.edges = states, edge + count

        if column == self.lattice.columns - 1:  # where a match is also a path's last
            for k in range(count):
                if is_match(steps[k].label):
                    scores[k] += self.potentials.end[column, end_kind(pointer_of(steps[k].label) < residues)]
        if block >= 0:  # the column is coupled to the one before it
            for k in range(count):
                before, here = letters[sources[k]], letters[targets[k]]
                if before != UNCOUPLED and here != UNCOUPLED:
                    scores[k] += self.potentials.blocks[block, before, here]
