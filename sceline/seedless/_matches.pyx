"""Sums over the likely matches between pairs of sequences. tests/reference_pairs.py has the twins."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memcpy

import numpy as np

# What a shared column is worth in itself, so that it stays where no match speaks for another.
cdef float INERTIA = 1e-3


cdef class Matches:
    """For some pairs of sequences, the positions that may match, and how likely each is.

    A table of residues has those of sequence k from offsets[k] to offsets[k + 1].
    """

    cdef readonly const int64_t[::1] offsets, starts  # pair k has the matches from starts[k] to starts[k + 1]
    cdef readonly const int64_t[:, ::1] pairs
    cdef readonly const uint16_t[:, ::1] places
    cdef readonly const float[::1] probabilities
    cdef Py_ssize_t sequences, residues

    def __init__(self, offsets, pairs, starts, places, probabilities):
        self.offsets, self.pairs, self.starts = offsets, pairs, starts
        self.places, self.probabilities = places, probabilities
        self.sequences, self.residues = len(offsets) - 1, offsets[len(offsets) - 1]
        cdef Py_ssize_t pair, k, side
        cdef bint fits = (
            offsets[0] == 0 == starts[0] and (np.diff(offsets) > 0).all() and (np.diff(starts) >= 0).all()
            and pairs.shape == (len(starts) - 1, 2) and places.shape == (starts[len(pairs)], 2)
            and len(probabilities) == len(places) and ((0 <= pairs) & (pairs < self.sequences)).all())
        for pair in range(self.pairs.shape[0] if fits else 0):
            for side in range(2):
                for k in range(self.starts[pair], self.starts[pair + 1]):
                    fits &= self.start(pair, side) + self.places[k, side] < self.offsets[self.pairs[pair, side] + 1]
        if not fits:
            raise ValueError("the matches do not lie in the sequences")

    cdef inline Py_ssize_t start(self, Py_ssize_t pair, Py_ssize_t side) noexcept nogil:
        return self.offsets[self.pairs[pair, side]]

    def borrowed(self, const float[:, ::1] table not None, const float[:, ::1] weights not None):
        """Per residue, the sum of the table's rows for its matches. weights[pair, side] is for that side's sum."""
        cdef Py_ssize_t pair, side, k, a, kinds = table.shape[1]
        cdef float weight
        cdef float *into
        cdef const float *source
        if (table.shape[0], weights.shape[0], weights.shape[1]) != (self.residues, self.pairs.shape[0], 2) or not kinds:
            raise ValueError("there must be a row per residue, and two weights per pair")
        cdef float[:, ::1] sums = np.zeros((self.residues, kinds), np.float32)
        with nogil:
            for pair in range(self.pairs.shape[0]):
                for side in range(2):
                    if weights[pair, side] == 0:
                        continue
                    for k in range(self.starts[pair], self.starts[pair + 1]):
                        weight = weights[pair, side] * self.probabilities[k]
                        into = &sums[self.start(pair, side) + self.places[k, side], 0]
                        source = &table[self.start(pair, 1 - side) + self.places[k, 1 - side], 0]
                        for a in range(kinds):
                            into[a] += weight * source[a]
        return sums.base

    def support(self, const int32_t[::1] columns not None):
        """Per residue, the sum of the probabilities of its matches with residues of its own column."""
        cdef Py_ssize_t pair, k, one, other
        if columns.shape[0] != self.residues:
            raise ValueError("there must be a column per residue")
        cdef float[::1] sums = np.zeros(self.residues, np.float32)
        with nogil:
            for pair in range(self.pairs.shape[0]):
                for k in range(self.starts[pair], self.starts[pair + 1]):
                    one, other = self.start(pair, 0) + self.places[k, 0], self.start(pair, 1) + self.places[k, 1]
                    if columns[one] == columns[other]:
                        sums[one] += self.probabilities[k]
                        sums[other] += self.probabilities[k]
        return sums.base

    def realigned(self, const int32_t[::1] columns not None, const uint8_t[::1] sides not None,
                  const float[::1] weights not None):
        """Each residue's column, once the sequences of side 1 are aligned anew to those of side 0.

        Each side keeps its own alignment, and the two share the columns that collect the most weighted matches.
        """
        cdef Py_ssize_t sequence, residue, column, side, step, width = np.max(columns) + 1, placed = 0
        if (columns.shape[0], sides.shape[0], weights.shape[0]) != (self.residues, self.sequences, self.pairs.shape[0]):
            raise ValueError("there must be a column per residue, a side per sequence and a weight per pair")
        if np.min(columns) < 0 or (np.min(sides), np.max(sides)) != (0, 1):
            raise ValueError("columns count from 0, and both sides need a sequence")
        cdef uint8_t[:, ::1] used = np.zeros((2, width), np.uint8)
        with nogil:
            for sequence in range(self.sequences):
                side = sides[sequence]
                for residue in range(self.offsets[sequence], self.offsets[sequence + 1]):
                    used[side, columns[residue]] = True
        cdef int32_t[:, ::1] own = np.cumsum(used, axis=1, dtype=np.int32) - 1  # each side's number for a column
        cdef float[:, ::1] gains = np.zeros((own[1, width - 1] + 1, own[0, width - 1] + 1), np.float32)
        with nogil:
            for column in range(width):
                if used[0, column] and used[1, column]:
                    gains[own[1, column], own[0, column]] = INERTIA
            self.collect(columns, sides, weights, own, gains)
        cdef const int32_t[:, :] path = np.vstack([heaviest_path(gains), np.int32([gains.shape[0], gains.shape[1]])])
        cdef int32_t[:, ::1] merged = np.empty((2, width + 1), np.int32)
        cdef int32_t[::1] result = np.empty(self.residues, np.int32)
        cdef Py_ssize_t[2] done = [0, 0]
        with nogil:
            for step in range(path.shape[0]):
                for side in range(2):
                    for column in range(done[side], path[step, 1 - side]):
                        merged[side, column], placed = placed, placed + 1
                for side in range(2):
                    merged[side, path[step, 1 - side]], done[side] = placed, path[step, 1 - side] + 1
                placed += 1
            for sequence in range(self.sequences):
                side = sides[sequence]
                for residue in range(self.offsets[sequence], self.offsets[sequence + 1]):
                    result[residue] = merged[side, own[side, columns[residue]]]
        return result.base

    cdef void collect(self, const int32_t[::1] columns, const uint8_t[::1] sides, const float[::1] weights,
                      const int32_t[:, ::1] own, float[:, ::1] gains) noexcept nogil:
        cdef Py_ssize_t pair, k, one
        cdef const int32_t *these
        cdef const int32_t *those
        for pair in range(self.pairs.shape[0]):
            if sides[self.pairs[pair, 0]] == sides[self.pairs[pair, 1]]:
                continue
            one = sides[self.pairs[pair, 1]]  # which of the pair is of side 1
            these, those = &columns[self.start(pair, one)], &columns[self.start(pair, 1 - one)]
            for k in range(self.starts[pair], self.starts[pair + 1]):
                gains[own[1, these[self.places[k, one]]], own[0, those[self.places[k, 1 - one]]]] += (
                    weights[pair] * self.probabilities[k])


def heaviest_path(const float[:, ::1] gains not None):
    """(cells, 2): the cells, each below and to the right of the last, whose gains have the largest sum."""
    cdef Py_ssize_t i, j, count = 0, rows = gains.shape[0], columns = gains.shape[1]
    # Floats of 0 or more are ordered as their bits are, and a running maximum of integers is much the quicker.
    cdef int32_t[:, ::1] best = np.empty((rows + 1, columns + 1), np.int32)
    cdef int32_t[:, ::1] cells = np.empty((min(rows, columns), 2), np.int32)
    cdef int32_t most, bits
    cdef float total
    with nogil:
        best[0, :] = 0
        for i in range(rows):
            best[i + 1, 0] = most = 0
            for j in range(columns):
                memcpy(&total, &best[i, j], 4)
                total += gains[i, j]
                memcpy(&bits, &total, 4)
                best[i + 1, j + 1] = max(bits, best[i, j + 1])
            for j in range(1, columns + 1):
                best[i + 1, j] = most = max(most, best[i + 1, j])
        i, j = rows, columns
        while i and j:
            if best[i, j] == best[i - 1, j]:
                i -= 1
            elif best[i, j] == best[i, j - 1]:
                j -= 1
            else:
                i, j = i - 1, j - 1
                cells[count, 0], cells[count, 1] = i, j
                count += 1
    return cells.base[:count][::-1]
