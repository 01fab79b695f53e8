from libc.stdint cimport int32_t

from ._distance cimport DistanceDecision
from ._iteration cimport Solver
from ._lattice cimport Lattice
from ._viterbi cimport Decoder


cdef class Confidence:
    cdef Solver solver
    cdef Lattice lattice
    cdef DistanceDecision distance  # or None
    cdef Decoder decoder
    cdef const double[::1] calibration
    # Logs a and b: a sequence of N residues that scores under log(e^a + N e^b) nats is probably no member.
    cdef readonly double threshold, threshold_per_residue

    cdef find_threshold(self)
    cdef double membership(self) noexcept nogil
    cdef double certainty(self) noexcept nogil
    cdef void fill_posteriors(self, const int32_t *pointers, float *posteriors, double membership) noexcept nogil
    cdef void calibrate(self, const int32_t *pointers, float *posteriors, double membership) noexcept nogil
