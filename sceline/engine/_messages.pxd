from ._lattice cimport Lattice


cdef class Messages:
    cdef Lattice lattice
    cdef bint avx2
    cdef double log_z
    cdef double change  # the largest move of a state's probability in the last update
    cdef float[::1] step  # per edge, P(target | source)
    cdef double[::1] edge_probability, state_probability
    cdef double[::1] previous
    cdef float[::1] exponent, mantissa, reciprocal, logit, weight

    cdef int update(self, double beta) except -1 nogil
    cdef double mean_score(self) noexcept nogil
    cdef double entropy(self) noexcept nogil
    cdef int reserve(self) except -1 nogil
    cdef void backward(self, float beta) noexcept nogil
    cdef void forward(self) noexcept nogil
