cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef struct Anchor:
    int32_t query, target, length  # where it starts in each sequence, from 0
    int32_t earlier  # the anchor before it in its best chain, or -1
    float score, chained  # in nats: its own, and that chain's


@cython.final
cdef class Band:
    cdef readonly int32_t[::1] first, stop
    cdef readonly float identity
    cdef readonly Py_ssize_t longest_leap
    cdef const float[:, ::1] scores
    cdef Py_ssize_t kinds, max_cells
    cdef Py_ssize_t room  # the longest sequence that the buffers hold
    # The pair that is being compared: the query's residues are the rows, and the target's the columns.
    cdef const uint8_t *query
    cdef const uint8_t *target
    cdef Py_ssize_t rows, columns
    # A hash table of the target's words, each known by the position of its last residue.
    cdef uint64_t[::1] words  # per position
    cdef int32_t[::1] latest  # per slot: the last position whose word is in it, or -1
    cdef int32_t[::1] previous  # per position: the one before it in its slot, or -1
    cdef int32_t[::1] reached  # per diagonal: the position of the query up to which it has been extended
    cdef Anchor *anchors
    cdef Py_ssize_t count  # of the anchors

    cpdef void reserve(self, Py_ssize_t longest)
    cdef void fit(self, const uint8_t *query, Py_ssize_t rows, const uint8_t *target, Py_ssize_t columns) noexcept nogil
    cdef void find_anchors(self) noexcept nogil
    cdef Py_ssize_t extend(self, Py_ssize_t i, Py_ssize_t j, Py_ssize_t step, float *score) noexcept nogil
    cdef void keep_best_chain(self) noexcept nogil
    cdef float anchored_identity(self) noexcept nogil
    cdef void trim_anchors(self) noexcept nogil
    cdef int64_t lay_out(self, Py_ssize_t max_width) noexcept nogil
    cdef int64_t add_open_part(self, Py_ssize_t top, Py_ssize_t left, Py_ssize_t bottom, Py_ssize_t right,
                               Py_ssize_t max_width) noexcept nogil
    cdef void set_row(self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
