"""Changes of a Potts model's gauge, under which every sequence keeps its energy."""

from libc.math cimport exp
from libc.stdint cimport int32_t

from .._arrays import array_of, empty

cdef enum:
    MAX_LETTERS = 32


def independent_frequencies(const float[:, ::1] fields not None):
    """(L, q): the letters' probabilities if the columns were independent, which is the softmax of their fields."""
    cdef Py_ssize_t column, a
    cdef double largest, total
    frequency_array = empty((fields.shape[0], fields.shape[1]), "f")
    cdef float[:, ::1] frequencies = frequency_array
    with nogil:
        for column in range(fields.shape[0]):
            largest = fields[column, 0]
            for a in range(fields.shape[1]):
                largest = max(fields[column, a], largest)
            total = 0
            for a in range(fields.shape[1]):
                total += exp(fields[column, a] - largest)
            for a in range(fields.shape[1]):
                frequencies[column, a] = exp(fields[column, a] - largest) / total
    return frequency_array


def centred(
    const float[:, ::1] fields not None, const int32_t[:, :] pairs not None, const float[:, :, ::1] blocks not None,
    const float[:, ::1] frequencies not None,
):
    """The fields and blocks in the gauge where each block has zero mean over the frequencies of either column.

    The means that are taken out of a block go into the fields of its two columns. The shapes are as in `Potts`.
    """
    cdef Py_ssize_t pair, i, j, a, b, columns = fields.shape[0], q = fields.shape[1]
    # Of a block J(a, b): its mean over b for each a, its mean over a for each b, and its mean over both.
    cdef double[MAX_LETTERS] row_means, column_means
    cdef double mean
    frequencies_fit = frequencies.shape[0] == columns and frequencies.shape[1] == q
    blocks_fit = blocks.shape[0] == pairs.shape[0] and blocks.shape[1] == q and blocks.shape[2] == q
    if q > MAX_LETTERS or not frequencies_fit or not blocks_fit or pairs.shape[1] != 2:
        raise ValueError("the shapes do not fit")
    for pair in range(pairs.shape[0]):
        if not (0 <= pairs[pair, 0] < columns and 0 <= pairs[pair, 1] < columns):
            raise ValueError("a pair lies outside the columns")
    field_array = array_of([fields[i, a] for i in range(columns) for a in range(q)], "d", (columns, q))
    block_array = empty((pairs.shape[0], q, q), "f")
    cdef double[:, ::1] new_fields = field_array
    cdef float[:, :, ::1] new_blocks = block_array
    with nogil:
        for pair in range(pairs.shape[0]):
            i, j = pairs[pair, 0], pairs[pair, 1]
            mean = 0
            for a in range(q):
                row_means[a] = column_means[a] = 0
            for a in range(q):
                for b in range(q):
                    row_means[a] += blocks[pair, a, b] * frequencies[j, b]
                    column_means[b] += blocks[pair, a, b] * frequencies[i, a]
                mean += row_means[a] * frequencies[i, a]
            for a in range(q):
                new_fields[i, a] += row_means[a] - mean / 2
                new_fields[j, a] += column_means[a] - mean / 2
                for b in range(q):
                    new_blocks[pair, a, b] = blocks[pair, a, b] - row_means[a] - column_means[b] + mean
    float_fields = array_of([new_fields[i, a] for i in range(columns) for a in range(q)], "f", (columns, q))
    return float_fields, block_array
