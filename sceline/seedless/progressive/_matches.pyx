"""Sums over the likely matches between pairs of sequences. tests/reference/pairs.py has plain versions."""

from libc.stdint cimport int8_t, int32_t, int64_t

import numpy as np


cdef class Matches:
    """For some pairs of sequences, the positions that may match, and how likely each is.

    An array per residue has those of sequence k from offsets[k] to offsets[k + 1]. `pairs` is (pairs, 2), with the
    numbers of the two sequences. Pair k has the entries of `places` and `probabilities`, which are as in Comparison,
    from starts[k] to starts[k + 1].
    """

    def __init__(self, offsets, pairs, starts, places, probabilities):
        self.offsets = offsets
        self.pairs = pairs
        self.starts = starts
        self.places = places
        self.probabilities = probabilities
        self.sequences = len(offsets) - 1
        self.residues = offsets[len(offsets) - 1]
        cdef Py_ssize_t pair, k, side, length
        cdef bint is_valid = (
            offsets[0] == 0 == starts[0] and (np.diff(offsets) > 0).all() and (np.diff(starts) >= 0).all()
            and pairs.shape == (len(starts) - 1, 2) and places.shape == (starts[len(pairs)], 2)
            and len(probabilities) == len(places) and ((0 <= pairs) & (pairs < self.sequences)).all())
        if is_valid:
            with nogil:
                for pair in range(self.pairs.shape[0]):
                    for side in range(2):
                        length = self.length(pair, side)
                        for k in range(self.starts[pair], self.starts[pair + 1]):
                            is_valid &= 0 <= self.places[k, side] < length
        if not is_valid:
            raise ValueError("the matches do not lie in the sequences")

    def sum_over_matches(self, const float[:, ::1] table not None, const float[:, ::1] weights not None):
        """Per residue, the sum of the table's rows for the residues that it matches, each times the probability.

        The table has a row per residue. weights[pair, side] is a further factor in the sums of that side's residues.
        """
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

    def support(self, const int32_t[::1] columns not None, const float[:, ::1] weights not None):
        """(2, residues): two sums over the sequences that a residue's own is paired with, and that occupy its column.

        The first is of the weighted probabilities of those matches, and the second of the weights alone.
        weights[pair, side] is for the sums of that side's residues.
        """
        cdef Py_ssize_t pair, k, one, other, one_stop, other_stop
        if (columns.shape[0], weights.shape[0], weights.shape[1]) != (self.residues, self.pairs.shape[0], 2):
            raise ValueError("there must be a column per residue, and two weights per pair")
        cdef float[:, ::1] sums = np.zeros((2, self.residues), np.float32)
        with nogil:
            for pair in range(self.pairs.shape[0]):
                for k in range(self.starts[pair], self.starts[pair + 1]):
                    one, other = self.start(pair, 0) + self.places[k, 0], self.start(pair, 1) + self.places[k, 1]
                    if columns[one] == columns[other]:
                        sums[0, one] += weights[pair, 0] * self.probabilities[k]
                        sums[0, other] += weights[pair, 1] * self.probabilities[k]
                # Walk along both sequences to find all the columns that they share, likely or not.
                one, other = self.start(pair, 0), self.start(pair, 1)
                one_stop, other_stop = one + self.length(pair, 0), other + self.length(pair, 1)
                while one < one_stop and other < other_stop:
                    if columns[one] < columns[other]:
                        one += 1
                    elif columns[one] > columns[other]:
                        other += 1
                    else:
                        sums[1, one] += weights[pair, 0]
                        sums[1, other] += weights[pair, 1]
                        one, other = one + 1, other + 1
        return sums.base

    def across(self, const int32_t[::1] columns not None, const int8_t[::1] sides not None,
               const float[::1] weights not None):
        """The matches between two groups of sequences. `sides` has each sequence's group: 0, 1, or else neither.

        Returns three arrays with an entry per match: its column in group 0, that in group 1, and its probability
        times its pair's weight.
        """
        cdef Py_ssize_t pair, k, first, size = 0
        cdef const int32_t *these
        cdef const int32_t *those
        if (columns.shape[0], sides.shape[0], weights.shape[0]) != (self.residues, self.sequences, self.pairs.shape[0]):
            raise ValueError("there must be a column per residue, a side per sequence and a weight per pair")
        for pair in range(self.pairs.shape[0]):
            if are_opposite(sides[self.pairs[pair, 0]], sides[self.pairs[pair, 1]]):
                size += self.starts[pair + 1] - self.starts[pair]
        cdef int32_t[::1] columns_0 = np.empty(size, np.int32), columns_1 = np.empty(size, np.int32)
        cdef float[::1] gains = np.empty(size, np.float32)
        size = 0
        with nogil:
            for pair in range(self.pairs.shape[0]):
                if not are_opposite(sides[self.pairs[pair, 0]], sides[self.pairs[pair, 1]]):
                    continue
                first = sides[self.pairs[pair, 0]]  # which sequence of the pair is in group 0
                these, those = &columns[self.start(pair, first)], &columns[self.start(pair, 1 - first)]
                for k in range(self.starts[pair], self.starts[pair + 1]):
                    columns_0[size] = these[self.places[k, first]]
                    columns_1[size] = those[self.places[k, 1 - first]]
                    gains[size] = weights[pair] * self.probabilities[k]
                    size += 1
        return columns_0.base, columns_1.base, gains.base


cdef inline bint are_opposite(int8_t one, int8_t other) noexcept nogil:
    return (one == 0 and other == 1) or (one == 1 and other == 0)


def column_weights(const int32_t[::1] columns not None, const int64_t[::1] offsets not None,
                   const int8_t[::1] sides not None, const float[::1] weights not None):
    """(2, columns): the weight of the sequences of group 0, and of group 1, that have a residue in each column."""
    cdef Py_ssize_t sequence, residue, width = 0
    cdef float *own
    check_sides(columns, offsets, sides)
    if weights.shape[0] != sides.shape[0]:
        raise ValueError("each sequence needs a weight")
    for sequence in range(sides.shape[0]):
        if 0 <= sides[sequence] <= 1:
            width = max(width, columns[offsets[sequence + 1] - 1] + 1)
    cdef float[:, ::1] sums = np.zeros((2, width + 1), np.float32)  # the last takes any column that is out of range
    with nogil:
        for sequence in range(sides.shape[0]):
            if 0 <= sides[sequence] <= 1:
                own = &sums[sides[sequence], 0]
                for residue in range(offsets[sequence], offsets[sequence + 1]):
                    own[min(<size_t>columns[residue], <size_t>width)] += weights[sequence]
    if sums[0, width] or sums[1, width]:
        raise ValueError("the columns of each sequence must ascend from 0")
    return sums.base[:, :width]


def renumber(int32_t[::1] columns not None, const int64_t[::1] offsets not None, const int8_t[::1] sides not None,
             const int32_t[:, ::1] numbers not None):
    """Replace each column of the sequences of groups 0 and 1 by numbers[group, column], in place."""
    cdef Py_ssize_t sequence, residue
    cdef size_t last = numbers.shape[1] - 1
    cdef const int32_t *own
    check_sides(columns, offsets, sides)
    if numbers.shape[0] != 2 or not numbers.shape[1]:
        raise ValueError("both sides need numbers")
    with nogil:
        for sequence in range(sides.shape[0]):
            if 0 <= sides[sequence] <= 1:
                own = &numbers[sides[sequence], 0]
                for residue in range(offsets[sequence], offsets[sequence + 1]):
                    columns[residue] = own[min(<size_t>columns[residue], last)]


cdef check_sides(const int32_t[::1] columns, const int64_t[::1] offsets, const int8_t[::1] sides):
    cdef Py_ssize_t k, count = sides.shape[0]
    cdef bint is_valid = offsets.shape[0] == count + 1 and offsets[0] == 0 and offsets[count] == columns.shape[0]
    for k in range(count):
        is_valid = is_valid and offsets[k] < offsets[k + 1]
    if not is_valid:
        raise ValueError("each sequence needs a side and a residue, and each residue a column")
