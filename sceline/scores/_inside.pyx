"""The Inside algorithm of a covariance model, for bit_scores.py: the sum over all parses within given bands.

A *boundary* lies between two columns, or at an end of the model; boundary c is before column c. Its *band* is the few
positions in the sequence where a parse may cross it. A node spans the columns between two boundaries, so each of its
states has a small table: by the position in the left band, and by that in the right.

The tables hold odds, not logarithms. Each node's are scaled to a maximum of 1, against overflow and underflow.
"""

cimport cython
from libc.math cimport INFINITY, exp2, log2
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from .._arrays import empty

cdef enum:  # as in model/covariance.py
    BIF, MATP, MATL, MATR, BEGL, BEGR, ROOT, END

cdef enum:  # the columns of the table of nodes
    KIND, FIRST_STATE, START, STOP

cdef enum:
    UNSEEN = 4  # as in parse_tables.py
    MAX_CHILDREN = 6

cdef double MIN_BITS = -900  # of one factor, which must not become 0


cdef struct Band:
    Py_ssize_t first  # position
    Py_ssize_t width


@cython.final
cdef class Inside:
    """The tables for one sequence. bit_scores.py describes the arguments."""

    cdef const int32_t[:, ::1] nodes, bands
    cdef const double[:, ::1] steps, local_odds
    cdef const double[:, :, ::1] odds
    cdef double local_end_bits
    cdef const uint8_t[::1] codes
    cdef const int32_t[::1] residues_before
    cdef Py_ssize_t first_column, stop_column
    # The tables of the present node's main states; and of its insert states, followed by its child's main states.
    cdef double[:, :, ::1] main, below
    cdef Py_ssize_t main_count
    cdef double log_scale  # in bits: what `main` has been divided by
    # The right branches that wait for their bifurcations.
    cdef double[:, :, ::1] waiting
    cdef double[::1] waiting_log_scales
    cdef Py_ssize_t waiting_count

    def __init__(self, tables, const uint8_t[::1] codes, const int32_t[::1] residues_before, bands, present):
        self.nodes, self.steps, self.odds, self.local_odds = tables.nodes, tables.steps, tables.odds, tables.local_odds
        self.local_end_bits = tables.local_end_bits
        self.codes, self.residues_before, self.bands = codes, residues_before, bands
        self.first_column, self.stop_column = present
        cdef Py_ssize_t boundary, width = 1
        if self.bands.shape[0] != self.nodes[0, <int>STOP] + 1 or residues_before.shape[0] != codes.shape[0] + 1:
            raise ValueError("the shapes do not fit")
        for boundary in range(self.bands.shape[0]):
            if not 0 <= self.bands[boundary, 0] <= self.bands[boundary, 1] <= codes.shape[0]:
                raise ValueError("a band does not lie in the sequence")
            width = max(width, self.band(boundary).width)
        self.main = empty((MAX_CHILDREN, width, width), "d")
        self.below = empty((MAX_CHILDREN, width, width), "d")
        self.waiting = empty((tables.bifurcations + 1, width, width), "d")
        self.waiting_log_scales = empty(tables.bifurcations + 1, "d")

    def best_span(self):
        """The highest score in bits of any stretch of the sequence within the bands, and that stretch."""
        cdef Py_ssize_t node, i, j, best_start = 0, best_stop = 0
        cdef double begin, best_bits = -INFINITY, best_odds
        cdef Band left, right
        self.waiting_count = 0
        with nogil:
            for node in range(self.nodes.shape[0] - 1, -1, -1):
                self.fill(node)
                begin = self.local_odds[node, 0]
                if begin == 0 or self.log_scale + log2(begin) <= best_bits:
                    continue
                left, right = self.band(self.nodes[node, <int>START]), self.band(self.nodes[node, <int>STOP])
                best_odds = 0
                for i in range(left.width):
                    for j in range(right.width):
                        if self.main[0, i, j] > best_odds and left.first + i < right.first + j:
                            best_odds = self.main[0, i, j]
                            if self.log_scale + log2(begin * best_odds) > best_bits:
                                best_bits = self.log_scale + log2(begin * best_odds)
                                best_start, best_stop = left.first + i, right.first + j
        return best_bits, self.residues_before[best_start], self.residues_before[best_stop]

    cdef inline Band band(self, Py_ssize_t boundary) noexcept nogil:
        return Band(self.bands[boundary, 0], self.bands[boundary, 1] - self.bands[boundary, 0] + 1)

    cdef void fill(self, Py_ssize_t node) noexcept nogil:
        """Replace the tables of the node's child in `main` by its own."""
        cdef int kind = self.nodes[node, <int>KIND]
        cdef Band left = self.band(self.nodes[node, <int>START]), right = self.band(self.nodes[node, <int>STOP])
        cdef Py_ssize_t i, j
        if kind == END:
            self.main_count, self.log_scale = 1, 0
            for i in range(left.width):
                for j in range(right.width):
                    self.main[0, i, j] = i == j
        elif kind == BIF:
            self.join_branches(left, self.band(self.nodes[node + 1, <int>STOP]), right)
        else:
            self.fill_from_child(node)
        self.rescale(left, right)
        if kind == BEGR:
            self.copy_table(&self.waiting[self.waiting_count, 0, 0], &self.main[0, 0, 0], left)
            self.waiting_log_scales[self.waiting_count] = self.log_scale
            self.waiting_count += 1

    cdef inline void copy_table(self, double *target, const double *source, Band left) noexcept nogil:
        memcpy(target, source, left.width * self.main.shape[2] * sizeof(double))

    cdef void join_branches(self, Band left, Band middle, Band right) noexcept nogil:
        """A bifurcation: the left branch, which is in `main`, and then the right one."""
        cdef Py_ssize_t i, j, k
        cdef double total
        self.waiting_count -= 1
        self.log_scale += self.waiting_log_scales[self.waiting_count]
        self.copy_table(&self.below[0, 0, 0], &self.main[0, 0, 0], left)
        for i in range(left.width):
            for j in range(right.width):
                total = 0
                for k in range(middle.width):
                    total += self.below[0, i, k] * self.waiting[self.waiting_count, k, j]
                self.main[0, i, j] = total

    cdef void fill_from_child(self, Py_ssize_t node) noexcept nogil:
        """Any node but a bifurcation or an end: first its insert states, and then its main states."""
        cdef int kind = self.nodes[node, <int>KIND]
        cdef bint has_left_inserts = kind in (MATP, MATL, BEGR, ROOT), has_right_inserts = kind in (MATP, MATR, ROOT)
        cdef Py_ssize_t inserts = has_left_inserts + has_right_inserts, children = inserts + self.main_count
        cdef Py_ssize_t state, first_state = self.nodes[node, <int>FIRST_STATE]
        cdef Py_ssize_t inner_start = self.nodes[node + 1, <int>START], inner_stop = self.nodes[node + 1, <int>STOP]
        for state in range(self.main_count):
            self.copy_table(&self.below[inserts + state, 0, 0], &self.main[state, 0, 0], self.band(inner_start))
        self.main_count = 4 if kind == MATP else 2 if kind in (MATL, MATR) else 1
        state = first_state + self.main_count
        if has_right_inserts:
            self.fill_insert(state + inserts - 1, inserts - 1, children, inner_start, inner_stop, False)
        if has_left_inserts:
            self.fill_insert(state, 0, children, inner_start, inner_stop, True)

        # The main states are MP, ML, MR and D; or ML and D; or MR and D; or S.
        self.fill_main(node, 0, children, kind in (MATP, MATL), kind in (MATP, MATR))
        for state in range(1, self.main_count):
            self.fill_main(node, state, children, kind == MATP and state == 1, kind == MATP and state == 2)

    cdef void fill_insert(
        self, Py_ssize_t state, Py_ssize_t place, Py_ssize_t children, Py_ssize_t start, Py_ssize_t stop, bint is_left
    ) noexcept nogil:
        """The table of an insert state, at this place in `below`. Its children are itself and those after it."""
        cdef Band left = self.band(start), right = self.band(stop)
        cdef Py_ssize_t i, j, position, run, boundary = start if is_left else stop
        cdef bint is_beyond_sequence = (
            boundary <= self.first_column > 0 or boundary >= self.stop_column < self.bands.shape[0] - 1)
        cdef double total, loop = self.steps[state, 0]
        for i in range(left.width - 1, -1, -1):
            for j in range(right.width):
                if is_beyond_sequence:  # inserts of every length are summed, and emit nothing that is seen
                    total = self.step(state, 1, place + 1, children, i, j) / max(1 - loop, 1e-9)
                elif left.first + i >= right.first + j or (i + 1 == left.width if is_left else j == 0):
                    total = 0
                else:
                    position = left.first + i if is_left else right.first + j - 1
                    total = self.step(state, 0, place, children, i + is_left, j - 1 + is_left)
                    total *= self.odds[state, self.codes[position], <int>UNSEEN]
                    run = self.length(position, position + 1)
                    if run > 1:
                        total *= exp2(max((run - 1) * log2(loop), MIN_BITS))
                self.below[place, i, j] = total

    cdef void fill_main(
        self, Py_ssize_t node, Py_ssize_t place, Py_ssize_t children, bint emits_left, bint emits_right
    ) noexcept nogil:
        """The table of a main state, at this place in `main`."""
        cdef Py_ssize_t start = self.nodes[node, <int>START], stop = self.nodes[node, <int>STOP]
        cdef Py_ssize_t state = self.nodes[node, <int>FIRST_STATE] + place
        cdef Band left = self.band(start), inner_left = self.band(self.nodes[node + 1, <int>START])
        cdef Band right = self.band(stop), inner_right = self.band(self.nodes[node + 1, <int>STOP])
        # A column beyond the sequence's end takes no residue, and its base is unknown.
        cdef bint takes_left = emits_left and self.first_column <= start < self.stop_column
        cdef bint takes_right = emits_right and self.first_column < stop <= self.stop_column
        cdef double total, local_end = self.local_odds[node, 1] if place == 0 else 0
        cdef Py_ssize_t i, j, first, last, a, b  # the child has the positions from `first` up to `last`
        for i in range(left.width):
            for j in range(right.width):
                first, last = left.first + i + takes_left, right.first + j - takes_right
                if first > last or (takes_left and self.length(first - 1, first) > 1) or (
                    takes_right and self.length(last, last + 1) > 1
                ):
                    self.main[place, i, j] = 0
                    continue
                total = 0
                if 0 <= first - inner_left.first < inner_left.width and (
                    0 <= last - inner_right.first < inner_right.width
                ):
                    total = self.step(state, 0, 0, children, first - inner_left.first, last - inner_right.first)
                if local_end:
                    total += local_end * exp2(
                        min(self.length(first, last) * self.local_end_bits - self.log_scale, -MIN_BITS))
                a = self.codes[first - 1] if takes_left else UNSEEN
                b = self.codes[last] if takes_right else UNSEEN
                self.main[place, i, j] = total * (self.odds[state, a, b] if emits_left else self.odds[state, b, a])

    cdef inline double step(
        self, Py_ssize_t state, Py_ssize_t child, Py_ssize_t place, Py_ssize_t stop, Py_ssize_t i, Py_ssize_t j
    ) noexcept nogil:
        """The sum over the state's children from this one on, whose tables are in `below` from `place` to `stop`."""
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(stop - place):
            total += self.steps[state, child + k] * self.below[place + k, i, j]
        return total

    cdef inline Py_ssize_t length(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """The number of residues that these positions stand for."""
        return self.residues_before[last] - self.residues_before[first]

    cdef void rescale(self, Band left, Band right) noexcept nogil:
        cdef Py_ssize_t state, i, j
        cdef double factor, largest = 0
        for state in range(self.main_count):
            for i in range(left.width):
                for j in range(right.width):
                    largest = max(largest, self.main[state, i, j])
        if largest < 1e-300:
            return
        self.log_scale += log2(largest)
        factor = 1 / largest
        for state in range(self.main_count):
            for i in range(left.width):
                for j in range(right.width):
                    self.main[state, i, j] *= factor
