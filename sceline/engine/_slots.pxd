from libc.stdint cimport int32_t, uint8_t

from ._lattice cimport Lattice
from ._potentials cimport Potentials


cdef class Slots:
    cdef Lattice lattice
    cdef Potentials potentials
    # The coupled letters that the lattice offers in each column. A state's rank is its letter's place among
    # them, from 1; rank 0 is for a state without couplings.
    cdef int32_t[::1] offered_count
    cdef uint8_t[:, ::1] offered
    cdef uint8_t[::1] rank
    cdef uint8_t[:, ::1] rank_of  # by column and letter
    cdef int32_t[::1] slot  # per state, or -1
    cdef int32_t[::1] slot_start  # per column; the slot of rank r is slot_start + r - 1
    # Block b spans the columns block_first[b] to block_last[b]. Its slots start in block_lowest[b].
    cdef Py_ssize_t blocks
    cdef int32_t[::1] block_first, block_lowest, block_last
    # rows_at[block_offset[b] + column]: where `table` holds that column's couplings to the block. If it has none,
    # that is 0, where the table has zeros.
    cdef Py_ssize_t[::1] block_offset, rows_at
    cdef float[::1] table

    cdef void rank_letters(self) noexcept nogil
    cdef void number_states(self) noexcept nogil
    cdef int gather(self) except -1 nogil
    cdef Py_ssize_t plan_blocks(self) noexcept nogil
    cdef Py_ssize_t place_rows(self) noexcept nogil
    cdef void copy_couplings(self, Py_ssize_t block, Py_ssize_t later) noexcept nogil
