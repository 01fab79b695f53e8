from libc.stdint cimport uint8_t

from ._iteration cimport Solver
from ._mixture cimport Mixture


# Means over the marginals of one solver.
cdef struct Summary:
    double matched  # residues in columns
    double spanned  # columns from the first match to the last
    double composition  # nats: what the matched residues owe to the sequence's own composition
    double fit  # nats: what the matched residues would gain under the sharpened fields of a close member


cdef class DistanceDecision:
    cdef Solver close, distant
    cdef Mixture mixture
    cdef double gain  # of the distant scores on random sequence, in nats per column
    cdef double constant, per_score, per_fit, per_match, per_flank  # the weights of the evidence

    # The outcome for the last sequence.
    cdef double share  # of the distant marginals in the mean
    cdef double log_odds  # of a distant member against unrelated sequence; minus infinity if that was not tried

    cdef int decide(self, const uint8_t *codes, Py_ssize_t unseen) except -1 nogil
    cdef Summary summary_of(self, Solver solver) noexcept nogil
    cdef double evidence(self, double lead, double fit, double more_matched, double unmatched) noexcept nogil
