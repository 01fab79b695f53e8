"""Changes of a Potts model's gauge, under which every sequence keeps its energy."""

from libc.math cimport exp
from libc.stdint cimport int32_t

from .._arrays import array_of, empty

cdef enum:
    MOST_LETTERS = 32


def frequencies_of(const float[:, ::1] fields not None):
    """(L, q): the letters' probabilities if the columns were independent."""
    cdef Py_ssize_t column, a
    cdef double top, total
    found = empty((fields.shape[0], fields.shape[1]), "f")
    cdef float[:, ::1] frequencies = found
    with nogil:
        for column in range(fields.shape[0]):
            top, total = fields[column, 0], 0
            for a in range(fields.shape[1]):
                top = max(fields[column, a], top)
            for a in range(fields.shape[1]):
                total += exp(fields[column, a] - top)
            for a in range(fields.shape[1]):
                frequencies[column, a] = exp(fields[column, a] - top) / total
    return found


def centred(
    const float[:, ::1] fields not None, const int32_t[:, :] pairs not None, const float[:, :, ::1] blocks not None,
    const float[:, ::1] frequencies not None,
):
    """The fields and blocks in the gauge where each block has zero mean over the frequencies of either column."""
    cdef Py_ssize_t pair, i, j, a, b, columns = fields.shape[0], q = fields.shape[1]
    cdef double[MOST_LETTERS] by_first, by_second
    cdef double mean
    shapes = frequencies.shape[0], frequencies.shape[1], blocks.shape[0], blocks.shape[1], blocks.shape[2]
    if q > MOST_LETTERS or shapes != (columns, q, pairs.shape[0], q, q) or pairs.shape[1] != 2:
        raise ValueError("the shapes do not fit")
    for pair in range(pairs.shape[0]):
        if not (0 <= pairs[pair, 0] < columns and 0 <= pairs[pair, 1] < columns):
            raise ValueError("a pair lies outside the columns")
    moved = array_of([fields[i, a] for i in range(columns) for a in range(q)], "d", (columns, q))
    left = empty((pairs.shape[0], q, q), "f")
    cdef double[:, ::1] new_fields = moved
    cdef float[:, :, ::1] new_blocks = left
    with nogil:
        for pair in range(pairs.shape[0]):
            i, j, mean = pairs[pair, 0], pairs[pair, 1], 0
            for a in range(q):
                by_first[a] = by_second[a] = 0
            for a in range(q):
                for b in range(q):
                    by_first[a] += blocks[pair, a, b] * frequencies[j, b]
                    by_second[b] += blocks[pair, a, b] * frequencies[i, a]
                mean += by_first[a] * frequencies[i, a]
            for a in range(q):
                new_fields[i, a] += by_first[a] - mean / 2
                new_fields[j, a] += by_second[a] - mean / 2
                for b in range(q):
                    new_blocks[pair, a, b] = blocks[pair, a, b] - by_first[a] - by_second[b] + mean
    return array_of([new_fields[i, a] for i in range(columns) for a in range(q)], "f", (columns, q)), left
