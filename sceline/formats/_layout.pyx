"""Lays residues out in rows, as hmmalign does.

A row has L + 1 insert zones: the N flank, one after each column but the last, and the C flank. Residues
skipped between two matches lie in the zone just before the second one.
"""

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
    const int32_t[::1] widths,
    uint8_t gap,
    bint trim,
):
    """All rows end to end, and where each ends. Inserted letters become lower case.

    `widths` gives each zone's width, to be padded with dots; with None, rows have no padding.
    """
    cdef Py_ssize_t row, zone, k, count, spare, left, taken, at = 0, columns = pointers.shape[1]
    lengths = insert_lengths(pointers, offsets)
    if offsets[0] < 0 or offsets[pointers.shape[0]] > symbols.shape[0]:
        raise ValueError("the offsets lie outside the symbols")
    kept = lengths.copy()
    if trim:
        kept[:, 0] = kept[:, columns] = 0
    if widths is not None:
        if (kept > np.asarray(widths)).any():
            raise ValueError("an insert is wider than its zone")
        kept[:] = widths
    ends = np.cumsum(kept.sum(axis=1, dtype=np.int64) + columns)
    found = np.full(ends[len(ends) - 1] if len(ends) else 0, ord("."), np.uint8)
    cdef const int32_t[:, ::1] inserts = lengths, room = kept
    cdef uint8_t[::1] text = found
    with nogil:
        for row in range(pointers.shape[0]):
            taken = offsets[row]
            for zone in range(columns + 1):
                count = inserts[row, zone]
                if count and room[row, zone]:
                    spare = room[row, zone] - count
                    left = 0 if zone == 0 else count if zone == columns else count // 2
                    for k in range(count):
                        text[at + k + (0 if k < left else spare)] = lower(symbols[taken + k])
                at += room[row, zone]
                taken += count
                if zone < columns:
                    text[at] = symbols[taken] if pointers[row, zone] else gap
                    taken += pointers[row, zone] > 0
                    at += 1
    return found, ends


cdef inline uint8_t lower(uint8_t symbol) noexcept nogil:
    return symbol + 32 if c"A" <= symbol <= c"Z" else symbol
