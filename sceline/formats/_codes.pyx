"""Loops over coded sequences. Sequence k of a batch is codes[offsets[k]:offsets[k + 1]]."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .._arrays import empty, zeros

cdef enum:
    TABLE_SIZE = 256  # a table has an entry for each value of a byte
    # A protein sequence is taken for DNA or RNA if it starts with MIN_LEADING_BASES bases, and if fewer than one in
    # RESIDUES_PER_NON_BASE of its first MAX_PROBED_RESIDUES is anything else.
    MIN_LEADING_BASES = 16
    RESIDUES_PER_NON_BASE = 50
    MAX_PROBED_RESIDUES = 1000


cdef check_batch(const uint8_t[::1] codes, const int64_t[::1] offsets, const uint8_t[::1] table):
    cdef Py_ssize_t k, count = offsets.shape[0] - 1
    cdef bint is_valid = count >= 0 and offsets[0] == 0 and offsets[count] == codes.shape[0]
    for k in range(count):
        is_valid &= offsets[k] <= offsets[k + 1]
    if not is_valid or table.shape[0] != TABLE_SIZE:
        raise ValueError("offsets must ascend from 0 to the number of codes, and a table has 256 entries")


def lengths_between(const int64_t[::1] offsets not None):
    """The length of each sequence, as a list."""
    cdef Py_ssize_t k
    return [offsets[k + 1] - offsets[k] for k in range(offsets.shape[0] - 1)]


def from_zero(const int64_t[::1] offsets not None):
    """A copy of some offsets, less the first."""
    cdef Py_ssize_t k
    cdef int64_t[::1] result = empty(offsets.shape[0], "q")
    for k in range(offsets.shape[0]):
        result[k] = offsets[k] - offsets[0]
    return result.base


def reverse_complements(
    const uint8_t[::1] codes not None, const int64_t[::1] offsets not None, const uint8_t[::1] complements not None
):
    """The codes of the batch with each sequence replaced by its reverse complement. The offsets stay valid."""
    cdef Py_ssize_t k, position, start, stop
    check_batch(codes, offsets, complements)
    cdef uint8_t[::1] result = empty(codes.shape[0], "B")
    with nogil:
        for k in range(offsets.shape[0] - 1):
            start, stop = offsets[k], offsets[k + 1]
            for position in range(start, stop):
                result[position] = complements[codes[start + stop - 1 - position]]
    return result.base


def nucleotide_like_indices(
    const uint8_t[::1] codes not None, const int64_t[::1] offsets not None, const uint8_t[::1] is_base not None
):
    """The indices of the sequences that start with a run of bases, and go on with hardly anything else."""
    cdef Py_ssize_t k, length
    check_batch(codes, offsets, is_base)
    indices = []
    for k in range(offsets.shape[0] - 1):
        length = min(offsets[k + 1] - offsets[k], MAX_PROBED_RESIDUES)
        if length >= MIN_LEADING_BASES and is_nucleotide_like(&codes[offsets[k]], length, &is_base[0]):
            indices.append(k)
    return indices


cdef inline bint is_nucleotide_like(const uint8_t *codes, Py_ssize_t length, const uint8_t *is_base) noexcept nogil:
    cdef Py_ssize_t position, non_bases = 0
    for position in range(length):
        if not is_base[codes[position]]:
            if position < MIN_LEADING_BASES:
                return False
            non_bases += 1
    return RESIDUES_PER_NON_BASE * non_bases < length


def checksum(const uint8_t[::1] codes not None):
    """Jenkins' one-at-a-time hash, which HMMER takes of a seed's codes row by row."""
    cdef Py_ssize_t k
    cdef uint32_t value = 0
    with nogil:
        for k in range(codes.shape[0]):
            value += codes[k]
            value += value << 10
            value ^= value >> 6
    value += value << 3
    value ^= value >> 11
    value += value << 15
    return value


def paths_of_rows(const uint8_t[:, ::1] rows not None, const int64_t[::1] columns not None, uint8_t gap):
    """Turn coded, aligned rows into paths through a model whose match columns are these `columns`, counted from 0.

    Returns the codes and offsets of the sequences without their gaps, and their pointers and inserts as in `Rows`.
    """
    cdef Py_ssize_t row_count = rows.shape[0], width = rows.shape[1], length = columns.shape[0]
    cdef Py_ssize_t row, position, column, previous = -1, filled = 0
    cdef bint is_residue
    for column in range(length):
        if not previous < columns[column] < width:
            raise ValueError("the columns must ascend within the rows")
        previous = columns[column]
    cdef uint8_t[::1] codes = empty(row_count * width, "B")
    cdef int64_t[::1] offsets = zeros(row_count + 1, "q")
    cdef int32_t[:, ::1] pointers = zeros((row_count, length), "i")
    cdef int32_t[:, ::1] inserts = zeros((row_count, length + 1), "i")
    with nogil:
        for row in range(row_count):
            column = 0
            for position in range(width):
                is_residue = rows[row, position] != gap
                if is_residue:
                    codes[filled] = rows[row, position]
                    filled += 1
                if column < length and position == columns[column]:
                    pointers[row, column] = filled - offsets[row] if is_residue else 0
                    column += 1
                elif is_residue:
                    inserts[row, column] += 1
            offsets[row + 1] = filled
    return codes.base[:filled], offsets.base, pointers.base, inserts.base


def matched_spans(const int32_t[:, ::1] pointers not None):
    """Two lists: the first and the last residue that each row has in a column, from 1; 0 and 0 for a row of gaps."""
    cdef Py_ssize_t row, first, last
    firsts, lasts = [], []
    for row in range(pointers.shape[0]):
        first, last = 0, pointers.shape[1] - 1
        while first < last and not pointers[row, first]:
            first += 1
        while first < last and not pointers[row, last]:
            last -= 1
        firsts.append(pointers[row, first])
        lasts.append(pointers[row, last])
    return firsts, lasts
