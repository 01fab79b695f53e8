"""The backward Viterbi pass without couplings, which says what each state can still gain. lookahead.h has its loops.

It runs in 16 bits where those hold every score that matters, and otherwise in 32. The results are the same.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport INT16_MAX, INT16_MIN, int16_t, int32_t, uint8_t

from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_BEST_MATCH, SCE_CARRIED_SCORES, SCE_CELL_SCORES, SCE_GUIDE_WIDTH, SCE_MM,
    SCE_DD, SCE_NEVER, SCE_UNITS_PER_NAT, sce_has_16_bit_pass, sce_lanes, sce_look_ahead,
)

from .._arrays import array_of, empty

cdef double UNITS = SCE_UNITS_PER_NAT
cdef Py_ssize_t CELLS_AT_ONCE = 1 << 22  # between two looks at whether the work is cancelled
cdef Py_ssize_t MAX_PANEL_VECTORS = 32  # a row of so many needs about 28 kB of cache
# The rows that a pass needs at once, as powers of two. Two of them are those after the rows that are being made.
cdef Py_ssize_t RING_ROWS = 4, RING_ROWS_WITH_PANELS = 32
cdef Py_ssize_t MAX_SPARE_ROWS = 256  # of room for a longer sequence than this one


@cython.final
cdef class StripedGuide:
    """A guide table in the layout of one form of the pass, with room for what that carries from row to row."""

    def __init__(self, const int32_t[:, ::1] guide, bint avx2, bint is_16_bit):
        cdef Py_ssize_t column, panel, within, vector, lane, k, index
        cdef Py_ssize_t columns = guide.shape[0], size = 2 if is_16_bit else 4
        cdef int32_t score
        self.is_16_bit, self.lanes = is_16_bit, sce_lanes(avx2, is_16_bit)
        cdef Py_ssize_t all_vectors = (columns + self.lanes - 1) // self.lanes
        self.panels = (all_vectors + MAX_PANEL_VECTORS - 1) // MAX_PANEL_VECTORS
        self.vectors = (all_vectors + self.panels - 1) // self.panels
        cdef Py_ssize_t panel_columns = self.vectors * self.lanes, padded_columns = self.panels * panel_columns
        self.table = empty(padded_columns * SCE_GUIDE_WIDTH * size, "B")
        self.carried = empty(padded_columns * SCE_CARRIED_SCORES * size, "B")
        self.place = empty(columns, "i")
        cdef void *table = &self.table[0]
        for column in range(padded_columns):
            panel, within = column // panel_columns, column % panel_columns
            vector, lane = panel * self.vectors + within % self.vectors, within // self.vectors
            if column < columns:
                self.place[column] = vector * SCE_CELL_SCORES * self.lanes + lane
            for k in range(SCE_GUIDE_WIDTH):
                if column < columns:
                    score = guide[column, k]
                else:  # no residue matches; and in 16 bits, no end may make up for that
                    score = SCE_NEVER if k < SCE_MM or (is_16_bit and k != SCE_DD) else 0
                index = (vector * SCE_GUIDE_WIDTH + k) * self.lanes + lane
                if is_16_bit:
                    (<int16_t *>table)[index] = max(score, INT16_MIN)
                else:
                    (<int32_t *>table)[index] = score
        self.columns_by_place = array_of(sorted(range(columns), key=self.place.base.__getitem__), "i")


@cython.final
cdef class Lookahead:
    """Runs the pass for one sequence at a time. Without `keeps_rows`, it only finds the best score."""

    def __init__(self, Lattice lattice, bint avx2, bint keeps_rows):
        self.lattice, self.avx2, self.keeps_rows = lattice, avx2, keeps_rows
        self.tries_16_bits = sce_has_16_bit_pass(avx2) and lattice.potentials.guide_fits_16_bits
        self.with_long_insertions = True
        self.striped = [None] * 4
        self.memory = empty(0, "B")
        self.best_flanked = empty(lattice.columns, "i")
        self.best_start = empty(lattice.columns + 1, "i")

    cdef void allow_long_insertions(self, bint allowed) noexcept nogil:
        if allowed != self.with_long_insertions:
            self.with_long_insertions, self.last_pass.guide = allowed, NULL

    cdef const int32_t *guide_rows(self) noexcept nogil:
        """The guide table that is in use, with a row of SCE_GUIDE_WIDTH scores for each column."""
        if self.with_long_insertions:
            return &self.lattice.potentials.guide[0, 0]
        return &self.lattice.potentials.short_guide[0, 0]

    cdef int run(self, const uint8_t *codes, Py_ssize_t residues, double width) except -1 nogil:
        """Score every cell that lies on a path within `width` nats of the best. The others get no more than that."""
        self.last_pass.codes, self.last_pass.residues = codes, residues
        self.length_cost = log(max(residues / self.lattice.potentials.reach, 1))
        self.fill_rows(self.tries_16_bits and width * UNITS < INT16_MAX)
        return self.make_exact(width)

    cdef int make_exact(self, double width) except -1 nogil:
        """Repeat the last pass in 32 bits, if 16 may have been too few for paths within `width` nats of the best."""
        if not self.cells.is_16_bit:
            return 0
        cdef Py_ssize_t column, place
        cdef int32_t top = INT16_MIN, max_gain = self.lattice.potentials.max_guide_gain
        for column in range(self.lattice.columns):
            place = self.cells.place[column]
            top = max(top, score_at(self.last_pass.carried, True, place + SCE_BEST_MATCH * self.cells.lanes))
            top = max(top, score_at(self.cells.scores, True, place))
        # A score that was held up at the bottom of the range does no harm, unless the columns before it can lift it.
        if top < INT16_MAX and INT16_MIN + max_gain < self.best_start[0] - width * UNITS:
            return 0
        self.tries_16_bits = top < INT16_MAX  # the other members of such a family would score as high
        return self.fill_rows(False)

    cdef double best(self) noexcept nogil:
        """The score in nats of the guide's best path, in the last pass."""
        return self.best_start[0] / UNITS - self.length_cost

    cdef double best_score(self, const uint8_t *codes, Py_ssize_t residues) except? -1 nogil:
        """The `best` of a pass over these codes."""
        self.run(codes, residues, 0)
        self.lattice.trace("screen: {:.0f} residues have {:.1f} without couplings", residues, self.best())
        return self.best()

    cdef int fill_rows(self, bint is_16_bit) except -1 nogil:
        cdef Py_ssize_t last, residues = self.last_pass.residues, size = 2 if is_16_bit else 4
        if self.last_pass.guide == NULL or is_16_bit != self.cells.is_16_bit:
            with gil:
                self.choose_guide(is_16_bit)
        cdef bint has_panels = self.last_pass.panels > 1
        cdef Py_ssize_t ring_rows = RING_ROWS_WITH_PANELS if has_panels else RING_ROWS
        cdef Py_ssize_t rows = residues + 2 if self.keeps_rows else ring_rows, row_size = self.cells.row_size
        self.last_pass.row_mask = -1 if self.keeps_rows else ring_rows - 1
        if rows * row_size * size > self.memory.shape[0]:
            with gil:
                self.memory = empty((rows + min(rows, MAX_SPARE_ROWS)) * row_size * size, "B")
        self.cells.scores = self.last_pass.cells = &self.memory[0]
        for last in range(residues, residues + 2):
            set_never(&self.memory[(last & self.last_pass.row_mask) * row_size * size], is_16_bit, row_size)
        set_never(self.last_pass.carried, is_16_bit, self.guide.carried.shape[0] // size)
        cdef Py_ssize_t rows_at_once = ring_rows - 2 if has_panels else CELLS_AT_ONCE // self.lattice.columns
        last = residues - 1
        while last >= 0:
            self.lattice.stop_if_cancelled()
            sce_look_ahead(self.avx2, is_16_bit, &self.last_pass, max(last + 1 - rows_at_once, 0), last)
            last -= rows_at_once
        self.find_best_starts()
        return 0

    cdef int choose_guide(self, bint is_16_bit) except -1:
        cdef Py_ssize_t form = (2 if is_16_bit else 0) + (1 if self.with_long_insertions else 0)
        if self.striped[form] is None:
            potentials = self.lattice.potentials
            table = potentials.guide if self.with_long_insertions else potentials.short_guide
            self.striped[form] = StripedGuide(table, self.avx2, is_16_bit)
        self.guide = self.striped[form]
        self.last_pass.guide, self.last_pass.carried = &self.guide.table[0], &self.guide.carried[0]
        self.last_pass.panels, self.last_pass.vectors = self.guide.panels, self.guide.vectors
        self.last_pass.stop = self.lattice.potentials.stop
        self.cells.place, self.cells.lanes, self.cells.is_16_bit = &self.guide.place[0], self.guide.lanes, is_16_bit
        self.cells.row_size = self.guide.panels * self.guide.vectors * SCE_CELL_SCORES * self.guide.lanes
        return 0

    cdef void find_best_starts(self) noexcept nogil:
        cdef Py_ssize_t column, place
        cdef Cells cells = self.cells
        cdef const int32_t *guides = self.guide_rows()
        cdef const void *carried = self.last_pass.carried
        cdef (int32_t *) best_flanked = &self.best_flanked[0], best_start = &self.best_start[0]
        cdef int32_t flush, flanked, best = SCE_NEVER
        best_start[self.lattice.columns] = best
        for column in range(self.lattice.columns - 1, -1, -1):
            place = cells.place[column]  # which is the same in a row and in what is carried
            flush = guides[column * SCE_GUIDE_WIDTH + SCE_BEGIN_FLUSH] + score_at(cells.scores, cells.is_16_bit, place)
            flanked = guides[column * SCE_GUIDE_WIDTH + SCE_BEGIN_FLANKED]
            flanked += score_at(carried, cells.is_16_bit, place + SCE_BEST_MATCH * cells.lanes)
            best = max(best, flush, flanked)
            best_flanked[column], best_start[column] = flanked, best


cdef inline void set_never(void *scores, bint is_16_bit, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    if is_16_bit:
        for k in range(count):
            (<int16_t *>scores)[k] = INT16_MIN
    else:
        for k in range(count):
            (<int32_t *>scores)[k] = SCE_NEVER
