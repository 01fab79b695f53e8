from libc.stdint cimport int32_t

from ._lattice cimport Lattice
from ._messages cimport Messages


cdef class Decoder:
    cdef Lattice lattice
    cdef Messages messages
    cdef int32_t[::1] path  # per column, the edge taken into it
    cdef float[::1] gain  # per edge
    cdef double[::1] best  # per state
    cdef double[::1] any_gap  # per column
    cdef int32_t[::1] best_edge

    cdef int viterbi(self) except -1 nogil
    cdef int most_accurate(self) except -1 nogil
    cdef int nucleate(self) except -1 nogil
    cdef bint takes_all_maxima(self) noexcept nogil
    cdef int index_sources(self) except -1 nogil
    cdef void draw(self, const double *uniforms) noexcept nogil
    cdef int reserve(self) except -1 nogil
    cdef void follow_best(self) noexcept nogil
