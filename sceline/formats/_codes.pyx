"""Loops over coded sequences. Sequence k of a batch is codes[offsets[k]:offsets[k + 1]]."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .._arrays import empty, zeros

cdef Py_ssize_t TELLING_LENGTH = 16, ENOUGH_TO_TELL = 1000


cdef check_batch(const uint8_t[::1] codes, const int64_t[::1] offsets, const uint8_t[::1] table):
    cdef Py_ssize_t k, count = offsets.shape[0] - 1
    cdef bint fits = count >= 0 and offsets[0] == 0 and offsets[count] == codes.shape[0] and table.shape[0] == 256
    for k in range(count):
        fits &= offsets[k] <= offsets[k + 1]
    if not fits:
        raise ValueError("offsets must ascend from 0 to the number of codes, and a table has 256 entries")


def reverse_complements(
    const uint8_t[::1] codes not None, const int64_t[::1] offsets not None, const uint8_t[::1] complements not None
):
    """The codes of the same batch, with each sequence turned in its place."""
    cdef Py_ssize_t k, place
    check_batch(codes, offsets, complements)
    cdef uint8_t[::1] turned = empty(codes.shape[0], "B")
    with nogil:
        for k in range(offsets.shape[0] - 1):
            for place in range(offsets[k], offsets[k + 1]):
                turned[place] = complements[codes[offsets[k] + offsets[k + 1] - 1 - place]]
    return turned.base


def look_like_bases(
    const uint8_t[::1] codes not None, const int64_t[::1] offsets not None, const uint8_t[::1] is_base not None
):
    """The indices of the sequences that start with a run of bases, and go on with hardly anything else."""
    cdef Py_ssize_t k, place, length, others
    check_batch(codes, offsets, is_base)
    found = []
    for k in range(offsets.shape[0] - 1):
        length, others, place = min(offsets[k + 1] - offsets[k], ENOUGH_TO_TELL), 0, 0
        while place < length:
            others += not is_base[codes[offsets[k] + place]]
            place += 1
            if others and place <= TELLING_LENGTH:
                length = 0
        if length >= TELLING_LENGTH and 50 * others < length:
            found.append(k)
    return found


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
    """The codes, offsets, pointers and insert lengths of aligned rows, if these columns are the model's."""
    cdef Py_ssize_t row, place, column, filled = 0, count = rows.shape[0], length = columns.shape[0]
    for column in range(length):
        if not (columns[column - 1] if column else -1) < columns[column] < rows.shape[1]:
            raise ValueError("the columns must ascend within the rows")
    cdef uint8_t[::1] codes = empty(count * rows.shape[1], "B")
    cdef int64_t[::1] offsets = zeros(count + 1, "q")
    cdef int32_t[:, ::1] pointers = zeros((count, length), "i"), inserts = zeros((count, length + 1), "i")
    with nogil:
        for row in range(count):
            column = 0
            for place in range(rows.shape[1]):
                if rows[row, place] != gap:
                    codes[filled] = rows[row, place]
                    filled += 1
                if column < length and place == columns[column]:
                    pointers[row, column] = filled - offsets[row] if rows[row, place] != gap else 0
                    column += 1
                else:
                    inserts[row, column] += rows[row, place] != gap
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
