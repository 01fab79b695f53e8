from libc.stdint cimport int32_t, int64_t


cdef class Matches:
    cdef readonly const int64_t[::1] offsets, starts
    cdef readonly const int64_t[:, ::1] pairs
    cdef readonly const int32_t[:, ::1] places
    cdef readonly const float[::1] probabilities
    cdef Py_ssize_t sequences, residues  # their numbers

    cdef inline Py_ssize_t start(self, Py_ssize_t pair, Py_ssize_t side) noexcept nogil:
        """Where the pair's first sequence, side 0, or its second, side 1, starts among all the residues."""
        return self.offsets[self.pairs[pair, side]]

    cdef inline Py_ssize_t length(self, Py_ssize_t pair, Py_ssize_t side) noexcept nogil:
        return self.offsets[self.pairs[pair, side] + 1] - self.offsets[self.pairs[pair, side]]
