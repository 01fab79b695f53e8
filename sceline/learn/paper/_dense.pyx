"""The loops over rows for a full Potts model.

Its couplings are a symmetric matrix of shape (L, q, L q), by column, letter, and the other column and letter.
The blocks of a column with itself are zero. Letters are (rows, L).
"""

from libc.stdint cimport uint8_t

import numpy as np

from ...engine._simd cimport sce_exp, sce_has_avx2


cdef extern from "rows.h" nogil:
    void sce_add_row(bint avx2, const float *row, Py_ssize_t width, float *total)
    void sce_swap_row(bint avx2, const float *out, const float *entering, Py_ssize_t width, float *total)


cdef check(const uint8_t[:, ::1] letters, Py_ssize_t columns, Py_ssize_t q, Py_ssize_t width):
    if letters.shape[1] != columns or width != columns * q or q > 24 or np.asarray(letters).max(initial=0) >= q:
        raise ValueError("the letters do not fit the couplings")


def pulls(const float[:, :, ::1] couplings not None, const uint8_t[:, ::1] letters not None):
    """(rows, L q): the couplings of each column and letter with the rest of each row."""
    cdef Py_ssize_t row, column, width = couplings.shape[2]
    cdef bint avx2 = sce_has_avx2()
    check(letters, couplings.shape[0], couplings.shape[1], width)
    cdef float[:, ::1] found = np.zeros((letters.shape[0], width), np.float32)
    with nogil:
        for row in range(letters.shape[0]):
            for column in range(letters.shape[1]):
                sce_add_row(avx2, &couplings[column, letters[row, column], 0], width, &found[row, 0])
    return np.asarray(found)


def sums_by_letter(const float[:, ::1] values not None, const uint8_t[:, ::1] letters not None, Py_ssize_t q):
    """(L, q, L q): the sum of the values of the rows with each letter in each column. The transpose of `pulls`."""
    cdef Py_ssize_t row, column, width = values.shape[1]
    cdef bint avx2 = sce_has_avx2()
    check(letters, letters.shape[1] if values.shape[0] == letters.shape[0] else -1, q, width)
    cdef float[:, :, ::1] found = np.zeros((letters.shape[1], q, width), np.float32)
    with nogil:
        for column in range(letters.shape[1]):
            for row in range(letters.shape[0]):
                sce_add_row(avx2, &values[row, 0], width, &found[column, letters[row, column], 0])
    return np.asarray(found)


def gibbs_sweeps(
    const float[::1] fields not None,
    const float[:, :, ::1] couplings not None,
    uint8_t[:, ::1] letters not None,
    const float[:, :, ::1] uniforms not None,
):
    """Redraw every column of every row in turn, in place. `uniforms` is (rows, sweeps, L)."""
    cdef Py_ssize_t row, sweep, column, letter, q = couplings.shape[1], width = couplings.shape[2]
    cdef bint avx2 = sce_has_avx2()
    cdef float[24] logits, odds
    cdef float top, left
    if (fields.shape[0], uniforms.shape[0], uniforms.shape[2]) != (width, letters.shape[0], letters.shape[1]):
        raise ValueError("the fields or the uniform numbers do not fit the letters")
    cdef float[:, ::1] local = pulls(couplings, letters) + np.asarray(fields)
    with nogil:
        for letter in range(24):
            logits[letter] = 0
        for row in range(letters.shape[0]):
            for sweep in range(uniforms.shape[1]):
                for column in range(letters.shape[1]):
                    top = local[row, column * q]
                    for letter in range(1, q):
                        top = max(local[row, column * q + letter], top)
                    for letter in range(q):
                        logits[letter] = local[row, column * q + letter] - top
                    sce_exp(avx2, logits, odds, q)
                    left = 0
                    for letter in range(q):
                        left += odds[letter]
                    left *= uniforms[row, sweep, column]
                    letter = 0
                    while letter < q - 1 and left >= odds[letter]:
                        left -= odds[letter]
                        letter += 1
                    if letter != letters[row, column]:
                        sce_swap_row(
                            avx2, &couplings[column, letters[row, column], 0], &couplings[column, letter, 0], width,
                            &local[row, 0])
                        letters[row, column] = letter
