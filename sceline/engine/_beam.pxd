from libc.stdint cimport int32_t, uint8_t

from ._lattice cimport Lattice
from ._potentials cimport Potentials


# An edge that is still to get its target. Neither score includes the target's field yet.
cdef struct Step:
    int32_t source, label, so_far  # the target's label, and the best guide score of a path up to it
    float score


cdef class Beam:
    cdef Lattice lattice
    cdef Potentials potentials
    cdef bint avx2
    cdef const int32_t *guide  # the first row of one of the potentials' two tables
    cdef Py_ssize_t residues, stride
    cdef uint8_t[::1] codes
    cdef int32_t[::1] ahead  # three rows per column: see lookahead.h
    cdef int32_t[::1] best_flanked  # per column, the best match of any residue but the first
    cdef int32_t[::1] best_start  # per column, the best path whose first match is there or later
    cdef int32_t[::1] state_at  # by label, the latest state made with it
    cdef int32_t[:, ::1] reached  # the best score up to each state, for two columns in turn
    cdef int32_t[:, ::1] steps  # room for Steps
    cdef float length_cost  # what every path pays for the length of the sequence, in nats
    cdef int32_t floor  # the least score of a path that is kept

    cdef void allow_long_insertions(self, bint allowed) noexcept nogil
    cdef int fill(self, const uint8_t *codes, Py_ssize_t residues, double width, Py_ssize_t breadth) except -1 nogil
    cdef int refill(self, double width, Py_ssize_t breadth) except -1 nogil
    cdef double best_score(self, const uint8_t *codes, Py_ssize_t residues) except? -1 nogil
    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil
    cdef int expand(self, Py_ssize_t edge_budget, bint one_path) except -1 nogil
    cdef Py_ssize_t leave_start(self, Py_ssize_t column, int32_t state, Step *steps) noexcept nogil
    cdef inline Py_ssize_t leave(self, Py_ssize_t column, int32_t state, int32_t so_far, Step *steps) noexcept nogil
    cdef inline void link(self, Py_ssize_t column, const Step *steps, Py_ssize_t count) noexcept nogil
