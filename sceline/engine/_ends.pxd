from libc.stdint cimport int32_t, uint8_t

from ._lattice cimport Lattice
from ._messages cimport Messages
from ._potentials cimport MAX_CODES, Potentials


# An edge that holds the first or the last match of a path.
cdef struct Boundary:
    int32_t edge
    int32_t side  # FIRST_MATCH or LAST_MATCH
    int32_t column
    int32_t kind  # FLUSH or FLANKED
    int32_t residues_before  # the domain starts, or stops, after so many residues
    float term  # what the edge's score has of the end terms


cdef class EndDecision:
    cdef Potentials potentials
    cdef Lattice lattice
    cdef Messages messages
    cdef float[<int>MAX_CODES] bias  # by residue code: how much commoner it is in this sequence, as log-odds in nats
    cdef float[::1] bias_before  # its sum over the residues before each
    cdef int32_t[:, ::1] boundaries  # room for Boundaries
    cdef Py_ssize_t count, version  # of those, and of the lattice that they are of
    cdef float[::1] correction  # per edge: the lattice's own, while it is changed
    cdef float[::1] unbiased  # that, less the bias of the edge's residue
    cdef float[::1] factors  # scratch of `is_in_doubt`
    cdef double[::1] mixed  # per edge: its probability, over the hypotheses so far

    cdef int start_with_refund(self) except -1 nogil
    cdef double mean_refund(self) except? -1 nogil
    cdef int decide(self, double beta) except -1 nogil
    cdef int weigh_composition(self, const uint8_t *codes) except -1 nogil
    cdef int find_boundaries(self) except -1 nogil
    cdef void list_first_matches(self) noexcept nogil
    cdef void list_last_matches(self) noexcept nogil
    cdef void add_last_match(self, int32_t edge, int32_t state) noexcept nogil
    cdef int is_in_doubt(self, double beta) except -1 nogil
    cdef int mix_hypotheses(self, double beta) except -1 nogil
