from ._lattice cimport Lattice
from ._messages cimport Messages
from ._potentials cimport Potentials
from ._slots cimport Slots


cdef class Fields:
    cdef Potentials potentials
    cdef Lattice lattice
    cdef Messages messages
    cdef Slots slots
    cdef bint avx2
    cdef float[::1] f, g  # per state, per edge
    cdef double surplus  # by how much the mean of f and g exceeds the mean of the long-range couplings
    cdef float[::1] back  # per edge, P(source | target)
    cdef float[::1] parts
    cdef float[::1] later, earlier  # per state and slot of one block, then of a second: R, and V or U
    cdef float[:, ::1] letter_probability, letter_field  # by column and letter
    cdef float[:, ::1] mean_pattern  # by column, for one group

    cdef int reserve(self) except -1 nogil
    cdef int small_coupling(self) except -1 nogil
    cdef Py_ssize_t sweep_slots(self, Py_ssize_t block) noexcept nogil
    cdef void start_slots(self, Py_ssize_t block, Py_ssize_t rows) noexcept nogil
    cdef void finish_slots(self, Py_ssize_t block, Py_ssize_t rows) noexcept nogil
    cdef void sweep_patterns(self, Py_ssize_t group) noexcept nogil
    cdef void sweep(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef int mean_field(self) except -1 nogil
    cdef void mean_of_pairs(self) noexcept nogil
    cdef void mean_of_patterns(self, Py_ssize_t group) noexcept nogil
    cdef void apply(self, float damping) noexcept nogil
