from libc.stdint cimport uint8_t


cdef void mark_related(const float *gains, Py_ssize_t count, float threshold, uint8_t *marks) noexcept nogil
