"""Lays residues out in rows, as hmmalign does.

A row has L + 1 insert zones: the N flank, one after each column but the last, and the C flank. Residues
skipped between two matches lie in the zone just before the second one.
"""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np


def insert_lengths(const int32_t[:, ::1] pointers not None, const int64_t[::1] offsets not None):
    """(rows, L + 1): how many residues each row has in each zone."""
    cdef Py_ssize_t row, column, last, length, columns = pointers.shape[1]
    cdef bint ordered = True
    if offsets.shape[0] != pointers.shape[0] + 1:
        raise ValueError("each row needs an offset")
    found = np.zeros((pointers.shape[0], columns + 1), np.int32)
    cdef int32_t[:, ::1] inserts = found
    with nogil:
        for row in range(pointers.shape[0]):
            last, length = 0, offsets[row + 1] - offsets[row]
            for column in range(columns):
                if pointers[row, column]:
                    ordered &= pointers[row, column] > last
                    inserts[row, column if last else 0] = pointers[row, column] - last - 1
                    last = pointers[row, column]
            ordered &= last <= length
            inserts[row, columns] = length - last
    if not ordered:
        raise ValueError("pointers must ascend within their sequence")
    return found


def lay_out(
    const uint8_t[::1] symbols not None,
    const int64_t[::1] offsets not None,
    const int32_t[:, ::1] pointers not None,
    const int32_t[:, ::1] inserts not None,
    const int32_t[:, ::1] room not None,
    uint8_t gap,
):
    """All rows end to end, and where each ends. Inserted letters become lower case.

    `room` is the width of each zone, for each row or for all. It is padded with dots, or left out if it is 0.
    """
    cdef Py_ssize_t row, zone, k, count, width, left, taken, at = 0, rows = pointers.shape[0]
    cdef Py_ssize_t columns = pointers.shape[1], own = room.shape[0] > 1
    cdef bint fits = True
    if (inserts.shape[0], offsets.shape[0], inserts.shape[1], room.shape[1]) != (rows, rows + 1, *[columns + 1] * 2):
        raise ValueError("the pointers, offsets and zones do not fit together")
    if room.shape[0] not in (1, rows) or np.asarray(room).min(initial=0) < 0 or np.asarray(offsets).min() < 0:
        raise ValueError("the zones' widths or the offsets do not fit the rows")
    ends = np.cumsum(np.broadcast_to(np.sum(room, axis=1, dtype=np.int64) + columns, rows))
    found = np.full(ends[rows - 1] if rows else 0, ord("."), np.uint8)
    cdef uint8_t[::1] text = found
    with nogil:
        for row in range(rows):
            taken = offsets[row]
            for zone in range(columns + 1):
                count, width = inserts[row, zone], room[row * own, zone]
                if count:
                    fits = 0 < count <= symbols.shape[0] - taken and (count <= width or not width)
                    if not fits:
                        break
                    left = 0 if zone == 0 else count if zone == columns else count // 2
                    for k in range(count if width else 0):
                        text[at + k + (0 if k < left else width - count)] = lower(symbols[taken + k])
                    taken += count
                at += width
                if zone < columns:
                    fits = taken < symbols.shape[0] or not pointers[row, zone]
                    if not fits:
                        break
                    text[at] = symbols[taken] if pointers[row, zone] else gap
                    taken += pointers[row, zone] != 0
                    at += 1
            if not fits:
                break
    if not fits:
        raise ValueError("an insert is wider than its zone, or a row has more residues than there are symbols")
    return found, ends


def posterior_symbols(const floating[:] probabilities not None):
    """The PP symbol of each: the digit of the nearest tenth, or `*` from 0.95."""
    cdef Py_ssize_t k
    cdef double tenth
    cdef uint8_t[::1] symbols = np.empty(probabilities.shape[0], np.uint8)
    with nogil:
        for k in range(probabilities.shape[0]):
            tenth = <double>probabilities[k] * 10 + 0.5
            symbols[k] = c"0" + <int>tenth if tenth < 10 else c"*"
    return np.asarray(symbols)


def add_posteriors(
    const float[::1] posteriors not None,
    const int64_t[::1] offsets not None,
    const int32_t[:, ::1] pointers not None,
    double[:, ::1] totals not None,
):
    """Row by row, so that the sums do not depend on how the rows are batched."""
    cdef Py_ssize_t row, column, residue
    if (offsets.shape[0], totals.shape[0], totals.shape[1]) != (pointers.shape[0] + 1, 2, pointers.shape[1]):
        raise ValueError("the pointers, offsets and totals do not fit together")
    with nogil:
        for row in range(pointers.shape[0]):
            for column in range(pointers.shape[1]):
                residue = offsets[row] + pointers[row, column] - 1
                if pointers[row, column] and 0 <= residue < posteriors.shape[0]:
                    totals[0, column] += posteriors[residue]
                    totals[1, column] += 1


cdef inline uint8_t lower(uint8_t symbol) noexcept nogil:
    return symbol + 32 if c"A" <= symbol <= c"Z" else symbol
