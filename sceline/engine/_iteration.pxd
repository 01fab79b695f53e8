from libc.stdint cimport int32_t, uint8_t

from ._beam cimport Beam, Width
from ._ends cimport EndDecision
from ._fields cimport Fields
from ._lattice cimport Lattice
from ._messages cimport Messages
from ._potentials cimport Potentials
from ._slots cimport Slots


cdef class Solver:
    cdef Potentials potentials
    cdef Lattice lattice
    cdef Beam beam
    cdef Messages messages
    cdef Slots slots
    cdef Fields fields
    cdef EndDecision ends

    cdef const double[::1] betas
    cdef double beta  # the last of those
    cdef double full_width
    cdef bint narrows  # for the present sequence
    cdef Py_ssize_t known_flanks  # residues of the next sequence that the caller expects outside the domain
    cdef bint long_range, mean_field
    cdef const int32_t[::1] repelled
    cdef float repulsion

    # The outcome for the last sequence.
    cdef double free_entropy, surplus, damping
    cdef int iterations
    cdef bint converged

    cdef int solve(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil
    cdef double narrow_width(self) except -1 nogil
    cdef int widen(self) except -1 nogil
    cdef double shortfall(self) except? -1 nogil
    cdef int solve_within(self, Width width) except -1 nogil
    cdef int iterate(self) except -1 nogil
