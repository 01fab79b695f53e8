from libc.math cimport exp

from ._lattice cimport Lattice


cdef inline double sigmoid(double log_odds) noexcept nogil:
    """The probability that has these log-odds."""
    return 1 / (1 + exp(-log_odds))


cdef class Messages:
    cdef Lattice lattice
    cdef bint avx2
    cdef double log_z
    cdef float[::1] step  # per edge, P(target | source)
    cdef double[::1] edge_probability, state_probability
    cdef double[::1] previous, message, reciprocal
    cdef float[::1] exponent, mantissa, logit, weight

    cdef int update(self, double beta) except -1 nogil
    cdef void adopt(self, const double *edge_probability) noexcept nogil
    cdef double mean_score(self) noexcept nogil
    cdef double entropy(self) noexcept nogil
    cdef int reserve(self) except -1 nogil
    cdef bint backward(self, float beta) noexcept nogil
    cdef void backward_in_logarithms(self, float beta) noexcept nogil
    cdef void forward(self) noexcept nogil
    cdef double change(self) noexcept nogil
