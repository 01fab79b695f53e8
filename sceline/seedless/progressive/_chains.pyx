"""The heaviest chain through a sparse table of gains: the best alignment, if gaps cost nothing.

tests/reference/pairs.py has a plain version.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

import numpy as np


@cython.final
cdef class Chain:
    """Finds the cells, each below and to the right of the last, whose gains have the largest sum.

    At most `room` cells are added, row by row. A Fenwick tree holds the best chain that ends before each column.
    """

    # Per cell.
    cdef int32_t[::1] rows, columns
    cdef int32_t[::1] earlier  # the cell before it in its best chain, or -1
    cdef double[::1] totals  # the gain of that chain
    # Per node of the tree: the last cell of its best chain, and the gain of that.
    cdef int32_t[::1] tree_cells
    cdef double[::1] tree_totals
    cdef Py_ssize_t count, in_tree  # the cells that have been added, and those of them that the tree knows

    def __init__(self, Py_ssize_t width, Py_ssize_t room):
        self.rows, self.columns, self.earlier = np.empty((3, room), np.int32)
        self.totals = np.empty(room)
        self.tree_cells = np.full(width + 1, -1, np.int32)
        self.tree_totals = np.zeros(width + 1)

    cdef void add(self, int32_t row, int32_t column, float gain) noexcept nogil:
        if self.count and row != self.rows[self.count - 1]:
            self.update_tree()
        cdef Py_ssize_t earlier = self.best_before(column)
        self.rows[self.count], self.columns[self.count] = row, column
        self.earlier[self.count] = earlier
        self.totals[self.count] = gain + (self.totals[earlier] if earlier >= 0 else 0)
        self.count += 1

    cdef void update_tree(self) noexcept nogil:
        """Let later rows build on the cells so far."""
        cdef Py_ssize_t cell, node
        for cell in range(self.in_tree, self.count):
            node = self.columns[cell] + 1
            while node < self.tree_cells.shape[0] and self.totals[cell] > self.tree_totals[node]:
                self.tree_cells[node], self.tree_totals[node] = cell, self.totals[cell]
                node += node & -node
        self.in_tree = self.count

    cdef Py_ssize_t best_before(self, Py_ssize_t column) noexcept nogil:
        """The last cell of the best chain in the tree that ends to the left of this column, or -1."""
        cdef Py_ssize_t best = 0, node = column  # node 0 stays empty
        while node:
            best = node if self.tree_totals[node] > self.tree_totals[best] else best
            node -= node & -node
        return self.tree_cells[best]

    cdef object cells(self):
        """(cells, 2): the row and the column of each cell of the best chain."""
        cdef int32_t[:, ::1] found = np.empty((min(self.count, self.tree_cells.shape[0]), 2), np.int32)
        cdef Py_ssize_t cell, at = found.shape[0]
        with nogil:
            self.update_tree()
            cell = self.best_before(self.tree_cells.shape[0] - 1)
            while cell >= 0:
                at -= 1
                found[at, 0], found[at, 1] = self.rows[cell], self.columns[cell]
                cell = self.earlier[cell]
        return found.base[at:]


def heaviest_chain(const int32_t[::1] rows not None, const int32_t[::1] columns not None,
                   const float[::1] gains not None, const float[::1] row_costs not None,
                   const float[::1] column_costs not None):
    """(cells, 2): the row and the column of each cell of the best chain through a table.

    Entry k adds gains[k] to the cell in rows[k] and columns[k]; a cell may have several entries. The table has a row
    for each of `row_costs` and a column for each of `column_costs`. A cell in the chain costs the product of its two.
    """
    cdef Py_ssize_t k, row, column, start, size = rows.shape[0]
    cdef Py_ssize_t height = row_costs.shape[0], width = column_costs.shape[0]
    cdef bint is_valid = size == columns.shape[0] == gains.shape[0]
    cdef float gain
    if is_valid:
        for k in range(size):  # as unsigned, a negative number is too large
            is_valid &= (<size_t>rows[k] < <size_t>height) & (<size_t>columns[k] < <size_t>width)
    if not is_valid:
        raise ValueError("each gain needs a row and a column of the table")
    cdef int64_t[::1] ends = np.zeros(height + 1, np.int64)
    cdef int32_t[::1] sorted_columns = np.empty(size, np.int32)
    cdef float[::1] sorted_gains = np.empty(size, np.float32), sums = np.zeros(width, np.float32)
    cdef Chain chain = Chain(width, size)
    with nogil:
        # A counting sort of the entries by row.
        for k in range(size):
            ends[rows[k] + 1] += 1
        for row in range(height):
            ends[row + 1] += ends[row]
        for k in range(size):  # moves each row's start on to its end
            sorted_columns[ends[rows[k]]] = columns[k]
            sorted_gains[ends[rows[k]]] = gains[k]
            ends[rows[k]] += 1
        for row in range(height):
            start = ends[row - 1] if row else 0
            for k in range(start, ends[row]):
                sums[sorted_columns[k]] += sorted_gains[k]
            for k in range(start, ends[row]):
                column = sorted_columns[k]
                gain = sums[column] - row_costs[row] * column_costs[column]
                sums[column] = 0  # so that the cell's further entries do not add it again
                if gain > 0:
                    chain.add(row, column, gain)
    return chain.cells()
