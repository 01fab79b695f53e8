"""Fills the lattice with the steps of the paths that are within a beam of the best one under the guide.

The lookahead says what each state can still gain, so the forward expansion visits only the states that it keeps.

There are two widths. Most of a lattice's edges are small variations of the alignment, and a narrow beam holds those
that matter. The decision on ends can overturn far more, but needs only one way to each end. So a start or a stop is
kept within the wider beam, and a poor start is granted just what its best continuation needs to stay in the narrow
one.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int16_t, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from ._branchless cimport choose, one_if
from ._lattice cimport gap_label, is_match, label_count, match_label, pointer_of
from ._potentials cimport DM, FLANKED, FLUSH, II, MD, MI, MM, UNCOUPLED, end_kind
from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_END_FLANKED, SCE_END_FLUSH, SCE_EXTEND, SCE_GAP, SCE_GUIDE_WIDTH,
    SCE_INSERT, SCE_LONG_EXTEND, SCE_LONG_OPEN, SCE_MD, SCE_MI, SCE_MM, SCE_NEVER, SCE_UNITS_PER_NAT,
)

from .._arrays import empty, grown

cdef extern from *:
    int lowest_set_bit "__builtin_ctzll" (uint64_t bits) nogil

cdef enum:
    WORD_BITS = 64

cdef double UNITS = SCE_UNITS_PER_NAT
cdef Py_ssize_t STEPS_AT_ONCE = 256
# A poor start is granted less than one width, so no path of the lattice is further than this below the best.
cdef double REACH_IN_WIDTHS = 2

ctypedef fused cell_score:  # of the lookahead
    int16_t
    int32_t


# An edge that is still to get its target. Neither score includes the target's field yet.
cdef struct Step:
    int32_t source
    int32_t label  # of the target
    int32_t so_far  # the best guide score of a path up to the target
    float score  # the true one


# A state, while the lattice grows.
cdef struct Node:
    int32_t label, column
    int32_t so_far  # the best of the Steps into it


# What the states with one label have in common.
cdef struct Label:
    int32_t latest  # the last state that was made with it
    uint8_t code, letter


# All that the steps into one column depend on. As a local struct, the compiler knows that no store changes it.
cdef struct Column:
    # From the lookahead's MATCH of the residue after a state's pointer: to that of the next residue, to the GAP of the
    # residue before, and to the INSERT of the next.
    Py_ssize_t next_row, to_gap, to_insert
    const int32_t *guide  # its row of the guide table; that of the column before lies just before it
    const float *transitions  # from the column before, as are the next two
    const float *long_insertions
    const float *end
    int32_t residues, floor, end_floor
    int32_t min_to_stop  # no state of the column before can be a last match with less


@cython.final
cdef class Beam:
    """Chooses the lattice. Its scores are the guide's integers, in SCE_UNITS_PER_NAT; the edges get the true ones."""

    def __init__(self, Lattice lattice, bint avx2):
        self.lattice, self.potentials = lattice, lattice.potentials
        self.lookahead = Lookahead(lattice, avx2, keeps_rows=True)
        self.labels = empty((0, sizeof(Label)), "B")
        self.nodes = empty(sizeof(Node), "B")
        self.flanked_starts = empty((0, lattice.columns), "q")

    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues, double width) except -1 nogil:
        """Start on a sequence, whose lattice will probably be no wider than this. Returns 0 if it has no path."""
        if residues == 0:
            return 0
        self.codes, self.lattice.residues = codes, residues
        self.lookahead.run(codes, residues, REACH_IN_WIDTHS * width)
        self.lattice.start_anew()
        self.lattice.trace("first pass: the best path without couplings has {:.1f}", self.lookahead.best())
        return self.lookahead.best_start[0] >= SCE_NEVER // 2

    cdef int fill(self, Width width, Py_ssize_t breadth) except -1 nogil:
        """Build the lattice, with at most `breadth` edges per column. An infinite width keeps every path."""
        cdef Py_ssize_t budget = breadth * self.lattice.columns
        cdef int32_t best = self.lookahead.best_start[0], floor, end_floor
        cdef bint is_narrowest
        if width.inner == INFINITY:
            self.expand(SCE_NEVER // 2, SCE_NEVER // 2, INT32_MAX, False)
            return self.lattice.trace("lattice: every path")
        self.lookahead.make_exact(REACH_IN_WIDTHS * width.ends)
        while True:
            floor, end_floor = best - <int32_t>(width.inner * UNITS), best - <int32_t>(width.ends * UNITS)
            is_narrowest = width.ends <= self.lattice.settings.min_width
            if is_narrowest:
                budget = max(budget, self.lattice.settings.max_tied_edges)
            if self.expand(floor, end_floor, budget, False):
                return self.lattice.trace("lattice: a beam of {:.1f}, and {:.1f} for the ends", width.inner, width.ends)
            self.lattice.trace("no lattice: a beam of {:.1f} exceeds `breadth`", width.inner)
            if is_narrowest:
                return self.fill_with_best_path()
            width.inner *= self.lattice.settings.narrowing
            width.ends *= self.lattice.settings.narrowing

    cdef int fill_with_best_path(self) except -1 nogil:
        """Build a lattice of one path, the guide's best. State c + 1 is that of column c."""
        return self.expand(self.lookahead.best_start[0], self.lookahead.best_start[0], INT32_MAX, True)

    cdef int list_labels(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """Look up the code and the letter of every label of this sequence."""
        cdef Py_ssize_t pointer
        if label_count(residues) > self.labels.shape[0]:
            with gil:
                self.labels = empty((2 * label_count(residues), sizeof(Label)), "B")
                self.steps = empty((STEPS_AT_ONCE + self.labels.shape[0], sizeof(Step)), "B")
                self.flanked_starts = empty((self.labels.shape[0] // WORD_BITS + 1, self.lattice.columns), "q")
        cdef Label *labels = <Label *>&self.labels[0, 0]
        cdef const uint8_t *letter_of = &self.potentials.letter_of_code[0]
        cdef uint8_t gap = self.potentials.gap, inner_gap_letter = letter_of[gap]
        for pointer in range(1, residues + 1):
            labels[gap_label(pointer)] = Label(-1, gap, inner_gap_letter)
            labels[match_label(pointer)] = Label(-1, codes[pointer - 1], letter_of[codes[pointer - 1]])
        labels[gap_label(0)] = labels[gap_label(residues + 1)] = Label(-1, gap, self.potentials.outer_gap_letter)
        return 0

    cdef int expand(self, int32_t floor, int32_t end_floor, Py_ssize_t edge_budget, bint one_path) except -1 nogil:
        """Make the lattice, or with `one_path` only the first edge of each column. Returns 0 if the budget runs out."""
        cdef const void *cells = self.lookahead.cells.scores
        self.list_labels(self.codes, self.lattice.residues)
        if self.lookahead.cells.is_16_bit:
            if not add_columns(self, <const int16_t *>cells, floor, end_floor, edge_budget, one_path):
                return 0
        elif not add_columns(self, <const int32_t *>cells, floor, end_floor, edge_budget, one_path):
            return 0
        self.describe_states()
        self.finish_edges()
        return 1

    cdef int make_room(self, Py_ssize_t more) except -1 nogil:
        self.lattice.reserve(more)
        if self.nodes.shape[0] < self.lattice.pointer.shape[0] * <Py_ssize_t>sizeof(Node):
            with gil:
                self.nodes = grown(self.nodes.base, self.lattice.pointer.shape[0] * sizeof(Node))
        return 0

    cdef void describe_states(self) noexcept nogil:
        """Copy the Nodes into the lattice."""
        cdef Py_ssize_t state
        cdef int32_t label
        cdef const Node *nodes = <Node *>&self.nodes[0]
        cdef const Label *labels = <Label *>&self.labels[0, 0]
        cdef (int32_t *) pointers = &self.lattice.pointer[0], columns = &self.lattice.column[0]
        cdef (uint8_t *) codes = &self.lattice.code[0], letters = &self.lattice.letter[0]
        for state in range(self.lattice.states):
            label = nodes[state].label
            pointers[state], columns[state] = pointer_of(label), nodes[state].column
            codes[state], letters[state] = labels[label].code, labels[label].letter

    cdef void finish_edges(self) noexcept nogil:
        """Add the terms that only some columns have, and clear the corrections."""
        cdef Py_ssize_t column, edge, block, last = self.lattice.columns - 1
        cdef int32_t target
        cdef uint8_t before, here
        for edge in range(self.lattice.edge_start[last], self.lattice.edges):  # where a match is also a path's last
            target = self.lattice.target[edge]
            if self.lattice.code[target] != self.potentials.gap:
                self.lattice.score[edge] += self.potentials.end[
                    last, end_kind(self.lattice.pointer[target] < self.lattice.residues)]
        for column in range(self.lattice.columns if self.potentials.blocks.shape[0] else 0):
            block = self.potentials.neighbour_block[column]
            if block < 0:  # the column is not coupled to the one before it
                continue
            for edge in range(self.lattice.edge_start[column], self.lattice.edge_start[column + 1]):
                before = self.lattice.letter[self.lattice.source[edge]]
                here = self.lattice.letter[self.lattice.target[edge]]
                if before != UNCOUPLED and here != UNCOUPLED:
                    self.lattice.score[edge] += self.potentials.blocks[block, before, here]
        memset(&self.lattice.correction[0], 0, self.lattice.edges * sizeof(float))


cdef int add_columns(
    Beam self, const cell_score *cells, int32_t floor, int32_t end_floor, Py_ssize_t edge_budget, bint one_path,
) except -1 nogil:
    """For each column in turn, list the steps out of the states of the one before, and link them."""
    cdef Py_ssize_t column, count, state = 0, stop, lanes = self.lookahead.cells.lanes
    cdef Step *steps = <Step *>&self.steps[0, 0]
    cdef Label *labels = <Label *>&self.labels[0, 0]
    cdef const int32_t *guides = self.lookahead.guide_rows()
    cdef const cell_score *matches
    cdef bint has_start
    cdef Column here
    here.next_row = self.lookahead.cells.row_size
    here.to_gap, here.to_insert = SCE_GAP * lanes - here.next_row, SCE_INSERT * lanes + here.next_row
    here.residues, here.floor, here.end_floor = self.lattice.residues, floor, end_floor
    mark_flanked_starts(self, cells, end_floor)
    self.lattice.start_anew()
    self.make_room(1)
    (<Node *>&self.nodes[0])[0] = Node(gap_label(0), -1, 0)
    for column in range(self.lattice.columns):
        self.lattice.stop_if_cancelled()
        matches = cells + self.lookahead.cells.place[column]
        here.guide = guides + column * SCE_GUIDE_WIDTH
        if column:
            here.transitions = &self.potentials.transitions[column - 1, 0]
            here.long_insertions = &self.potentials.long_insertions[column - 1, 0]
            here.end = &self.potentials.end[column - 1, 0]
            here.min_to_stop = end_floor - max(
                here.guide[SCE_END_FLUSH - SCE_GUIDE_WIDTH], here.guide[SCE_END_FLANKED - SCE_GUIDE_WIDTH])
        # A leading gap is the last state of its column, as the step into it comes last.
        stop = self.lattice.states
        has_start = labels[gap_label(0)].latest == stop - 1 or column == 0
        while state < stop:
            count = leave_states(
                &here, matches, <Node *>&self.nodes[0], labels, &state, stop - one_if(has_start), steps)
            if has_start and state == stop - 1 and count < STEPS_AT_ONCE:
                count += leave_start(self, &here, matches, column, state, steps + count)
                self.lattice.last_start = column
                state += 1
            if self.lattice.edges + count > edge_budget:
                return 0
            if not self.lattice.has_room(count + 1):
                self.make_room(count + 1)
            link(self, column, stop, steps, count)
        if one_path:
            for state in range(stop + 1, self.lattice.states):
                labels[(<Node *>&self.nodes[0])[state].label].latest = -1
            self.lattice.states, self.lattice.edges, state = stop + 1, column + 1, stop
        if labels[gap_label(here.residues + 1)].latest < 0:
            self.lattice.first_stop = column
        self.lattice.state_start[column + 1] = self.lattice.states
        self.lattice.edge_start[column + 1] = self.lattice.edges
    return 1


cdef int mark_flanked_starts(Beam self, const cell_score *cells, int32_t end_floor) except -1 nogil:
    """Set `flanked_starts`, in the columns that have any.

    The cells are read in about their order in memory. Going down each column in turn would miss the cache at every one.
    """
    cdef Py_ssize_t word, first, bit, k, column
    cdef Py_ssize_t residues = self.lattice.residues, row_size = self.lookahead.cells.row_size
    cdef const int32_t *guides = self.lookahead.guide_rows()
    cdef const int32_t *columns_by_place = &self.lookahead.guide.columns_by_place[0]
    cdef const int32_t *best_flanked = &self.lookahead.best_flanked[0]
    cdef const cell_score *matches
    cdef int32_t needed
    cdef uint64_t bits
    for word in range((residues + WORD_BITS - 1) // WORD_BITS):
        self.lattice.stop_if_cancelled()
        first = word * WORD_BITS
        for k in range(self.lattice.columns):
            column = columns_by_place[k]
            if best_flanked[column] < end_floor:
                continue
            matches = cells + first * row_size + self.lookahead.cells.place[column]
            needed = end_floor - guides[column * SCE_GUIDE_WIDTH + SCE_BEGIN_FLANKED]
            bits = 0
            for bit in range(0 if word else 1, min(residues - first, WORD_BITS)):  # the first residue has no flank
                bits |= <uint64_t>one_if(matches[bit * row_size] >= needed) << bit
            self.flanked_starts[word, column] = <int64_t>bits
    return 0


cdef inline Py_ssize_t leave_start(
    Beam self, const Column *column, const cell_score *matches, Py_ssize_t number, int32_t state, Step *steps,
) noexcept nogil:
    """The steps out of the root or a leading gap. Returns how many there are."""
    cdef Py_ssize_t word, p, count
    cdef uint64_t bits
    cdef const float *begin = &self.potentials.begin[number, 0]
    cdef float length_cost = self.lookahead.length_cost
    cdef int32_t entry = column.guide[SCE_BEGIN_FLUSH], rest = matches[0]
    steps[0] = Step(state, match_label(1), max(entry, column.floor - rest), begin[<int>FLUSH] - length_cost)
    count = one_if(entry + rest >= column.end_floor)
    if self.lookahead.best_flanked[number] >= column.end_floor:
        entry = column.guide[SCE_BEGIN_FLANKED]
        for word in range((column.residues + WORD_BITS - 1) // WORD_BITS):
            bits = <uint64_t>self.flanked_starts[word, number]
            while bits:
                p = word * WORD_BITS + lowest_set_bit(bits)
                bits &= bits - 1  # clears that bit
                rest = matches[p * column.next_row]
                steps[count] = Step(
                    state, match_label(p + 1), max(entry, column.floor - rest), begin[<int>FLANKED] - length_cost)
                count += 1
    steps[count] = Step(state, gap_label(0), 0, 0)
    return count + one_if(self.lookahead.best_start[number + 1] >= column.end_floor)


cdef Py_ssize_t leave_states(
    const Column *column, const cell_score *matches, const Node *nodes, const Label *labels, Py_ssize_t *next_state,
    Py_ssize_t stop, Step *steps,
) noexcept nogil:
    """List the steps out of the states from `next_state` to `stop`, or enough of them to link. Returns how many.

    Each step is written whether it is kept or not, and the list grows past it only if it is.
    """
    cdef const int32_t *guide = column.guide - SCE_GUIDE_WIDTH  # of the column that the states are in
    cdef const int32_t *costs
    cdef const float *scores
    cdef const cell_score *ahead
    cdef Step *step = steps
    cdef Py_ssize_t state = next_state[0], first_step
    cdef int32_t label, n, so_far, entry, floor = column.floor
    while state < stop and step < steps + STEPS_AT_ONCE:
        label = nodes[state].label
        n, so_far = pointer_of(label), nodes[state].so_far
        if n > column.residues:  # a trailing gap
            step[0] = Step(state, label, 0, 0)
            step += 1
            state += 1
            continue
        so_far += guide[labels[label].code]
        ahead = matches + n * column.next_row
        # The three steps out of a gap follow those out of a match, in both tables.
        first_step = choose(is_match(label), MM, DM)
        costs, scores = guide + first_step, column.transitions + first_step

        entry = so_far + costs[SCE_MM]
        step[0] = Step(state, match_label(n + 1), entry, scores[MM])
        step += one_if(entry + ahead[0] >= floor)
        entry = so_far + costs[SCE_MD]
        step[0] = Step(state, gap_label(n), entry, scores[MD])
        step += one_if(entry + ahead[column.to_gap] >= floor)
        entry = so_far + costs[SCE_MI]
        if entry + ahead[column.to_insert] >= floor:
            step = insert(column, ahead, Step(state, match_label(n + 1), entry, scores[MI]), step)
        if so_far >= column.min_to_stop:
            step = stop_after(column, state, label, so_far, step)
        state += 1
    next_state[0] = state
    return step - steps


cdef inline Step *insert(const Column *column, const cell_score *ahead, Step opening, Step *step) noexcept nogil:
    """List the steps that insert residues. `opening` has the cost of the first, and the label of that residue."""
    cdef int32_t entry, as_short = opening.so_far, as_long = opening.so_far, label = opening.label
    cdef float further = 0, extension
    while True:
        label = match_label(pointer_of(label) + 1)
        ahead += column.next_row
        entry = max(as_short, as_long + column.guide[SCE_LONG_OPEN])
        extension = max(
            further * column.transitions[<int>II], column.long_insertions[0] + further * column.long_insertions[1])
        step[0] = Step(opening.source, label, entry, opening.score + extension)
        step += one_if(entry + ahead[0] >= column.floor)
        as_short = max(as_short + column.guide[SCE_EXTEND], SCE_NEVER)
        as_long += column.guide[SCE_LONG_EXTEND]
        further += 1
        # INSERT holds the better of the two kinds of insertion, so the flatter one's cost bounds what is left.
        if as_long + ahead[column.to_insert] < column.floor:
            return step


cdef inline Step *stop_after(
    const Column *column, int32_t state, int32_t label, int32_t so_far, Step *step,
) noexcept nogil:
    """List the step from a last match to a trailing gap, if the state may be one."""
    cdef Py_ssize_t kind = end_kind(pointer_of(label) < column.residues)
    cdef int32_t entry = so_far + column.guide[SCE_END_FLUSH + kind - SCE_GUIDE_WIDTH]
    step[0] = Step(state, gap_label(column.residues + 1), entry, column.end[kind])
    return step + one_if((entry >= column.end_floor) & is_match(label))


cdef void link(Beam self, int32_t column, int32_t first, const Step *steps, Py_ssize_t count) noexcept nogil:
    """Make edges of the steps, and states of their targets if those are new. The column's states start at `first`."""
    cdef Py_ssize_t k, edge = self.lattice.edges
    cdef int32_t target, states = self.lattice.states
    cdef Label *label
    cdef Label *labels = <Label *>&self.labels[0, 0]
    cdef Node *nodes = <Node *>&self.nodes[0]
    cdef (int32_t *) sources = &self.lattice.source[edge], targets = &self.lattice.target[edge]
    cdef float *scores = &self.lattice.score[edge]
    cdef const float *fields = &self.potentials.fields[column, 0]
    for k in range(count):
        label = labels + steps[k].label
        # The next state is made ready in any case, and is counted only if the label has none in this column.
        nodes[states] = Node(steps[k].label, column, SCE_NEVER)
        target = label.latest = choose(label.latest < first, states, label.latest)
        states += one_if(target == states)
        nodes[target].so_far = max(steps[k].so_far, nodes[target].so_far)
        sources[k], targets[k], scores[k] = steps[k].source, target, steps[k].score + fields[label.code]
    self.lattice.states, self.lattice.edges = states, edge + count
