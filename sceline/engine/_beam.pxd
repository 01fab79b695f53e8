cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._lattice cimport Lattice
from ._lookahead cimport Lookahead
from ._potentials cimport Potentials


# How far below the guide's best path, in nats, the paths of a lattice may score.
cdef struct Width:
    double inner  # for how they align the residues between their ends
    double ends  # for where they start and stop; at least as much


@cython.final
cdef class Beam:
    cdef Lattice lattice
    cdef Potentials potentials
    cdef Lookahead lookahead
    cdef const uint8_t *codes  # of the last sequence; they are the caller's
    cdef uint8_t[:, ::1] labels, steps  # room for the structs of _beam.pyx
    cdef uint8_t[::1] nodes
    cdef int64_t[:, ::1] flanked_starts  # (residues / 64, columns): a bit for each cell where a path may start

    cdef int look_ahead(self, const uint8_t *codes, Py_ssize_t residues, double width) except -1 nogil
    cdef int fill(self, Width width, Py_ssize_t breadth) except -1 nogil
    cdef int fill_with_best_path(self) except -1 nogil
    cdef int list_labels(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil
    cdef int expand(self, int32_t floor, int32_t end_floor, Py_ssize_t edge_budget, bint one_path) except -1 nogil
    cdef int make_room(self, Py_ssize_t more) except -1 nogil
    cdef void describe_states(self) noexcept nogil
    cdef void finish_edges(self) noexcept nogil
