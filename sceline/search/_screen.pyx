"""The best ungapped score of each sequence in a batch."""

from libc.stdint cimport int8_t, int64_t, uint8_t

import numpy as np

from ..engine._simd cimport sce_has_avx2


cdef extern from "screen.h" nogil:
    int sce_best_ungapped(const int8_t *table, Py_ssize_t period, const uint8_t *codes, Py_ssize_t length)


def best_ungapped(
    const int8_t[:, ::1] table not None, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None
):
    """From 0 to 255, and always 255 without AVX2. screen.h gives the layout of the table."""
    cdef Py_ssize_t k, period = table.shape[1] // 2, count = offsets.shape[0] - 1
    if table.shape[1] % 64 or np.asarray(codes).max(initial=0) >= table.shape[0]:
        raise ValueError("the table does not fit the codes")
    if offsets[0] < 0 or offsets[count] > codes.shape[0] or (np.diff(offsets) < 0).any():
        raise ValueError("the offsets lie outside the codes")
    found = np.full(count, 255, np.uint8)
    cdef uint8_t[::1] best = found
    if sce_has_avx2():
        with nogil:
            for k in range(count):
                best[k] = 0
                if offsets[k] < offsets[k + 1]:
                    best[k] = sce_best_ungapped(&table[0, 0], period, &codes[offsets[k]], offsets[k + 1] - offsets[k])
    return found
