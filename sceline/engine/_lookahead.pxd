cimport cython
from libc.stdint cimport int16_t, int32_t, uint8_t

from ._lattice cimport Lattice
from ._simd cimport sce_pass


# Where the scores of the last pass are. A cell's is at residue * row_size + place[column] + kind * lanes.
cdef struct Cells:
    const void *scores
    const int32_t *place
    Py_ssize_t row_size, lanes
    bint is_16_bit


cdef inline int32_t score_at(const void *scores, bint is_16_bit, Py_ssize_t index) noexcept nogil:
    return (<const int16_t *>scores)[index] if is_16_bit else (<const int32_t *>scores)[index]


@cython.final
cdef class StripedGuide:
    cdef bint is_16_bit
    cdef Py_ssize_t lanes, panels, vectors  # the vectors of one panel
    cdef uint8_t[::1] table, carried
    cdef int32_t[::1] place
    cdef int32_t[::1] columns_by_place


@cython.final
cdef class Lookahead:
    cdef Lattice lattice
    cdef bint avx2, keeps_rows, with_long_insertions, tries_16_bits
    cdef list striped  # the StripedGuides that have been needed so far
    cdef StripedGuide guide  # of the last pass
    cdef uint8_t[::1] memory
    cdef sce_pass last_pass

    # The outcome for the last sequence.
    cdef Cells cells
    cdef int32_t[::1] best_flanked  # per column, the best path that starts there after a flank
    cdef int32_t[::1] best_start  # per column, the best path whose first match is there or later
    cdef float length_cost  # what every path pays for the length of the sequence, in nats

    cdef void allow_long_insertions(self, bint allowed) noexcept nogil
    cdef const int32_t *guide_rows(self) noexcept nogil
    cdef int run(self, const uint8_t *codes, Py_ssize_t residues, double width) except -1 nogil
    cdef int make_exact(self, double width) except -1 nogil
    cdef double best(self) noexcept nogil
    cdef double best_score(self, const uint8_t *codes, Py_ssize_t residues) except? -1 nogil
    cdef int fill_rows(self, bint is_16_bit) except -1 nogil
    cdef int choose_guide(self, bint is_16_bit) except -1
    cdef void find_best_starts(self) noexcept nogil
