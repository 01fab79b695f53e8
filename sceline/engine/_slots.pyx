"""Gathers the couplings that one lattice can use into the layout of the sweeps.

A slot is a column j with an earlier partner, and a letter that the lattice offers at j. Slots do not
interact in the sweeps, so they are cut into blocks of one vector's width, and each block is swept over only
the columns that its pairs span.
"""

cimport cython
from libc.string cimport memset

from ._branchless cimport choose, one_if
from ._potentials cimport MAX_LETTERS, UNCOUPLED
from ._simd cimport SCE_BLOCK

from .._arrays import empty, zeros


@cython.final
cdef class Slots:
    """The slots of one lattice, and their couplings. Call `gather` whenever the lattice has changed."""

    def __init__(self, Lattice lattice):
        self.lattice, self.potentials = lattice, lattice.potentials
        columns = lattice.columns
        most_blocks = columns * MAX_LETTERS // SCE_BLOCK + 1
        self.offered_count, self.slot_start = zeros((2, columns + 1), "i")
        self.offered = zeros((columns, MAX_LETTERS + 1), "B")
        self.rank_of = zeros((columns, UNCOUPLED + 1), "B")
        self.block_first, self.block_lowest, self.block_last = zeros((3, most_blocks), "i")
        self.block_offset = zeros(most_blocks, "q")
        self.rank = empty(0, "B")
        self.rows_at = empty(0, "q")
        self.table = empty(0, "f")

    cdef int gather(self) except -1 nogil:
        cdef Py_ssize_t block, later, size
        if self.potentials.partner.shape[0] == 0:
            return 0
        if self.lattice.states > self.rank.shape[0]:
            with gil:
                self.rank = empty(self.lattice.pointer.shape[0], "B")
                self.slot = empty(self.lattice.pointer.shape[0], "i")
        self.rank_letters()
        size = self.plan_blocks()
        self.number_states()
        if size > self.rows_at.shape[0]:
            with gil:
                self.rows_at = empty(2 * size, "q")
        size = self.place_rows()
        if size >= self.table.shape[0]:
            with gil:
                self.table = empty(size + size // 2 + 1, "f")
        memset(&self.table[0], 0, size * sizeof(float))
        for block in range(self.blocks):
            for later in range(self.block_lowest[block], self.block_last[block] + 1):
                self.copy_couplings(block, later)
        return 0

    cdef void rank_letters(self) noexcept nogil:
        """List the coupled letters that the states of each column have, and give each state its letter's rank."""
        cdef Py_ssize_t state, column, letter, width = self.offered.shape[1]
        cdef bint is_new
        cdef (uint8_t *) rank_of = &self.rank_of[0, 0], offered = &self.offered[0, 0], rank = &self.rank[0]
        cdef (int32_t *) count = &self.offered_count[0], columns = &self.lattice.column[0]
        cdef const uint8_t *letters = &self.lattice.letter[0]
        memset(rank_of, 0, self.lattice.columns * width)
        memset(count, 0, self.lattice.columns * sizeof(int32_t))
        for state in range(1, self.lattice.states):
            column, letter = columns[state], letters[state]
            is_new = (rank_of[column * width + letter] == 0) & (letter != UNCOUPLED)
            offered[column * width + count[column]] = letter
            count[column] += one_if(is_new)
            rank_of[column * width + letter] += choose(is_new, count[column], 0)
            rank[state] = rank_of[column * width + letter]

    cdef void number_states(self) noexcept nogil:
        """Give each state the slot of its column and letter, or -1."""
        cdef Py_ssize_t state
        cdef (int32_t *) slot = &self.slot[0], start = &self.slot_start[0], column = &self.lattice.column[0]
        cdef const uint8_t *rank = &self.rank[0]
        cdef bint has_slot
        for state in range(1, self.lattice.states):
            has_slot = (rank[state] > 0) & (start[column[state]] < start[column[state] + 1])
            slot[state] = choose(has_slot, start[column[state]] + rank[state] - 1, -1)

    cdef Py_ssize_t plan_blocks(self) noexcept nogil:
        """Number the slots and find each block's span. Returns the sum of the spans."""
        cdef Py_ssize_t later, block, first_pair, slots = 0, size = 0
        self.blocks = 0
        for later in range(self.lattice.columns):
            self.slot_start[later] = slots
            first_pair = self.potentials.partner_start[later]
            if first_pair == self.potentials.partner_start[later + 1] or self.offered_count[later] == 0:
                continue
            slots += self.offered_count[later]
            for block in range(self.slot_start[later] // SCE_BLOCK, (slots - 1) // SCE_BLOCK + 1):
                if block == self.blocks:
                    self.block_first[block] = self.block_lowest[block] = later
                    self.blocks += 1
                self.block_first[block] = min(self.block_first[block], self.potentials.partner[first_pair])
                self.block_last[block] = later
        self.slot_start[self.lattice.columns] = slots
        for block in range(self.blocks):
            self.block_offset[block] = size - self.block_first[block]
            size += self.block_last[block] - self.block_first[block] + 1
        return size

    cdef Py_ssize_t place_rows(self) noexcept nogil:
        """Give a row per rank to each column that is coupled to a block. Returns the size of the table."""
        cdef Py_ssize_t block, column, later, pair, offset, size = (MAX_LETTERS + 1) * SCE_BLOCK
        for block in range(self.blocks):
            offset = self.block_offset[block]
            for column in range(self.block_first[block], self.block_last[block] + 1):
                self.rows_at[offset + column] = 0
            for later in range(self.block_lowest[block], self.block_last[block] + 1):
                if self.slot_start[later] == self.slot_start[later + 1]:
                    continue
                for pair in range(self.potentials.partner_start[later], self.potentials.partner_start[later + 1]):
                    column = self.potentials.partner[pair]
                    if self.rows_at[offset + column] == 0:
                        self.rows_at[offset + column] = size
                        size += (self.offered_count[column] + 1) * SCE_BLOCK
        return size

    cdef void copy_couplings(self, Py_ssize_t block, Py_ssize_t later) noexcept nogil:
        """Fill the lanes that one column has in a block."""
        cdef Py_ssize_t shift = self.slot_start[later] - block * SCE_BLOCK
        cdef Py_ssize_t first = max(0, -shift)
        cdef Py_ssize_t last = min(self.slot_start[later + 1] - self.slot_start[later], SCE_BLOCK - shift)
        cdef Py_ssize_t pair, column, row, a, b
        cdef const float *couplings
        if first >= last:
            return
        for pair in range(self.potentials.partner_start[later], self.potentials.partner_start[later + 1]):
            column = self.potentials.partner[pair]
            row = self.rows_at[self.block_offset[block] + column] + shift
            for a in range(self.offered_count[column]):
                row += SCE_BLOCK
                couplings = &self.potentials.blocks[self.potentials.partner_block[pair], self.offered[column, a], 0]
                for b in range(first, last):
                    self.table[row + b] = couplings[self.offered[later, b]]
