from libc.stdint cimport int32_t, uint8_t

from ._messages cimport Messages


# An edge of the union, before its source and its target have their numbers.
cdef struct Link:
    int32_t source, target  # labels
    int32_t next  # the next Link of the same source, or -1
    uint8_t code  # of the target
    float score
    double probability


cdef class Mixture:
    cdef int32_t[:, ::1] links  # room for Links, a column after another
    cdef int32_t[::1] link_start  # per column
    cdef int32_t[::1] first_link, state_at, edge_at  # by label; the last two by the target's
    cdef double[::1] probability  # per edge of the union

    cdef int mix(self, Messages own, Messages other, double share) except -1 nogil
    cdef int reserve(self, Messages own, Messages other) except -1 nogil
    cdef Py_ssize_t list_links(
        self, Messages messages, Py_ssize_t column, double weight, bint is_own, Py_ssize_t count) noexcept nogil
    cdef void link_column(self, Messages own, Py_ssize_t column) noexcept nogil
