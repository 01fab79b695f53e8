"""The loops over aligned rows with which fitting.py learns a full Potts model.

Its couplings are a symmetric matrix of shape (L, q, L q), by column, letter, and the other column and letter.
The blocks of a column with itself are zero. The rows' letters are a table of (rows, L).
"""

from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from ...engine._simd cimport sce_exp

from ...engine._processor import uses_avx2


cdef extern from "rows.h" nogil:
    void sce_add_row(bint avx2, const float *row, Py_ssize_t width, float *total)
    void sce_swap_row(bint avx2, const float *leaving, const float *entering, Py_ssize_t width, float *total)

cdef enum:
    PADDED_LETTERS = 24  # the most letters, rounded up to whole vectors


cdef check_letters(const uint8_t[:, ::1] letters, Py_ssize_t columns, Py_ssize_t q, Py_ssize_t width):
    if (
        letters.shape[1] != columns or width != columns * q or q > PADDED_LETTERS
        or np.asarray(letters).max(initial=0) >= q
    ):
        raise ValueError("the letters do not fit the couplings")


def coupling_sums(const float[:, :, ::1] couplings not None, const uint8_t[:, ::1] letters not None):
    """(rows, L q): for each column and letter, the sum of its couplings with the row's letters in the other columns."""
    cdef Py_ssize_t row, column, width = couplings.shape[2]
    cdef bint avx2 = uses_avx2()
    check_letters(letters, couplings.shape[0], couplings.shape[1], width)
    cdef float[:, ::1] sums = np.zeros((letters.shape[0], width), np.float32)
    with nogil:
        for row in range(letters.shape[0]):
            for column in range(letters.shape[1]):
                sce_add_row(avx2, &couplings[column, letters[row, column], 0], width, &sums[row, 0])
    return np.asarray(sums)


def sums_by_letter(const float[:, ::1] values not None, const uint8_t[:, ::1] letters not None, Py_ssize_t q):
    """(L, q, L q): for each column and letter, the sum of the `values` (rows, L q) of the rows that have that letter.

    It is the transpose of `coupling_sums`.
    """
    cdef Py_ssize_t row, column, width = values.shape[1]
    cdef bint avx2 = uses_avx2()
    if values.shape[0] != letters.shape[0]:
        raise ValueError("the letters do not fit the couplings")
    check_letters(letters, letters.shape[1], q, width)
    cdef float[:, :, ::1] sums = np.zeros((letters.shape[1], q, width), np.float32)
    with nogil:
        for column in range(letters.shape[1]):
            for row in range(letters.shape[0]):
                sce_add_row(avx2, &values[row, 0], width, &sums[column, letters[row, column], 0])
    return np.asarray(sums)


def gibbs_sweeps(
    const float[::1] fields not None,
    const float[:, :, ::1] couplings not None,
    uint8_t[:, ::1] letters not None,
    const float[:, :, ::1] uniforms not None,
):
    """Gibbs sampling: redraw every column of every row in turn, in place. `uniforms` is (rows, sweeps, L)."""
    cdef Py_ssize_t row, sweep, column, old, new, q = couplings.shape[1], width = couplings.shape[2]
    cdef bint avx2 = uses_avx2()
    cdef float[PADDED_LETTERS] scratch
    if (fields.shape[0], uniforms.shape[0], uniforms.shape[2]) != (width, letters.shape[0], letters.shape[1]):
        raise ValueError("the fields or the uniform numbers do not fit the letters")
    # (rows, L q): the score of each letter in each column, given the rest of the row.
    cdef float[:, ::1] logits = coupling_sums(couplings, letters) + np.asarray(fields)
    memset(scratch, 0, sizeof(scratch))
    with nogil:
        for row in range(letters.shape[0]):
            for sweep in range(uniforms.shape[1]):
                for column in range(letters.shape[1]):
                    old = letters[row, column]
                    new = draw_letter(avx2, &logits[row, column * q], q, uniforms[row, sweep, column], scratch)
                    if new != old:
                        sce_swap_row(
                            avx2, &couplings[column, old, 0], &couplings[column, new, 0], width, &logits[row, 0])
                        letters[row, column] = new


cdef inline Py_ssize_t draw_letter(
    bint avx2, const float *logits, Py_ssize_t q, float uniform, float *shifted
) noexcept nogil:
    """One of q letters, with odds of exp(logit). `shifted` is scratch space, with padding for sce_exp."""
    cdef Py_ssize_t letter
    cdef float[PADDED_LETTERS] odds
    cdef float remaining, total = 0, maximum = logits[0]
    for letter in range(1, q):
        maximum = max(logits[letter], maximum)
    for letter in range(q):
        shifted[letter] = logits[letter] - maximum
    sce_exp(avx2, shifted, odds, q)
    for letter in range(q):
        total += odds[letter]
    remaining = total * uniform
    letter = 0
    while letter < q - 1 and remaining >= odds[letter]:
        remaining -= odds[letter]
        letter += 1
    return letter
