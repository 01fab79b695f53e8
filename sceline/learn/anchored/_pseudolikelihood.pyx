"""The loops of further_pairs.py: the likelihood of each column given its partners, and its gradient."""

from libc.math cimport log
from libc.stdint cimport int32_t, uint8_t

import numpy as np

from ...engine._simd cimport sce_exp

from ...engine._processor import uses_avx2


cdef extern from "letters.h" nogil:
    void sce_add_by_letter(
        bint avx2, const float *table, const uint8_t *letters, Py_ssize_t rows, Py_ssize_t width, float *logits)
    void sce_sum_by_letter(
        bint avx2, const float *errors, const uint8_t *letters, Py_ssize_t rows, Py_ssize_t width, float *table)

cdef enum:
    BASES = 4
    AMINO_ACIDS = 20

# Rows are taken a few at a time, so that their logits stay in the first-level cache.
cdef Py_ssize_t ROWS_AT_ONCE = 256
cdef Py_ssize_t PADDING_ROWS = 2  # sce_exp works on whole vectors, and so goes past the last row

cdef struct Link:  # a pair as seen from one of its columns
    int32_t partner  # the other column
    int32_t block  # the pair's number
    int32_t side  # 0 if the column is the pair's first, and 1 if it is the second


def fill_losses_and_gradients(
    const uint8_t[:, ::1] letters not None,
    const float[::1] weights not None,
    const float[:, ::1] fields not None,
    const float[:, ::1] frequencies not None,
    const int32_t[::1] link_start not None,
    const int32_t[:, ::1] links not None,
    const float[:, :, ::1] blocks not None,
    float[:, :, :, ::1] gradients not None,
    double[::1] losses not None,
):
    """Predict each column from its partners. Its loss is minus the weighted log-probability of its letters.

    The logits of column i are fields[i] + the sum over its partners j of (J_ij[., S_j] - J_ij . frequencies[j]).

    letters     (columns, rows). The code `residues` is missing data, which is neither predicted nor a predictor.
    link_start  (columns + 1): column i has the links from link_start[i] to link_start[i + 1]
    links       (2 * pairs, 3): each row is a Link
    blocks      (pairs, residues, residues): the couplings J
    gradients   (2, pairs, residues, residues), filled: by the side of the pair whose loss it is of
    losses      (columns), filled
    """
    cdef Py_ssize_t columns = letters.shape[0], rows = letters.shape[1], residues = fields.shape[1]
    cdef Py_ssize_t column, k, link_count, start, batch_rows, row, a, b
    cdef bint avx2 = uses_avx2()
    cdef const Link *link
    if residues not in (BASES, AMINO_ACIDS) or losses.shape[0] != columns or weights.shape[0] != rows:
        raise ValueError("the letters, the weights and the columns do not fit together")
    # Per link of one column and letter of its partner: what it adds to the logits, and the gradient by that.
    max_links = np.diff(link_start).max(initial=0)
    cdef float[:, :, ::1] tables = np.zeros((max_links, residues + 1, residues), np.float32)
    cdef float[:, :, ::1] table_gradients = np.zeros((max_links, residues + 1, residues), np.float32)
    # Per row of a batch: its logits, and the gradient by those.
    cdef float[:, ::1] logits = np.zeros((ROWS_AT_ONCE + PADDING_ROWS, residues), np.float32)
    cdef float[:, ::1] errors = np.zeros((ROWS_AT_ONCE + PADDING_ROWS, residues), np.float32)
    with nogil:
        for column in range(columns):
            losses[column] = 0
            link_count = link_start[column + 1] - link_start[column]
            if link_count == 0:
                continue
            link = <const Link *>&links[link_start[column], 0]
            for k in range(link_count):
                fill_table(
                    &blocks[link[k].block, 0, 0], link[k].side, &frequencies[link[k].partner, 0], residues,
                    &tables[k, 0, 0])
                for b in range(residues + 1):
                    for a in range(residues):
                        table_gradients[k, b, a] = 0

            start = 0
            while start < rows:
                batch_rows = min(ROWS_AT_ONCE, rows - start)
                for row in range(batch_rows):
                    for a in range(residues):
                        logits[row, a] = fields[column, a]
                for k in range(link_count):
                    sce_add_by_letter(
                        avx2, &tables[k, 0, 0], &letters[link[k].partner, start], batch_rows, residues, &logits[0, 0])
                subtract_row_maxima(&logits[0, 0], batch_rows, residues)
                sce_exp(avx2, &logits[0, 0], &errors[0, 0], batch_rows * residues)
                for row in range(batch_rows):
                    losses[column] += softmax_loss(
                        &logits[row, 0], letters[column, start + row], weights[start + row], residues, &errors[row, 0])
                for k in range(link_count):
                    sce_sum_by_letter(
                        avx2, &errors[0, 0], &letters[link[k].partner, start], batch_rows, residues,
                        &table_gradients[k, 0, 0])
                start += batch_rows

            for k in range(link_count):
                fill_block_gradient(
                    &table_gradients[k, 0, 0], link[k].side, &frequencies[link[k].partner, 0], residues,
                    &gradients[link[k].side, link[k].block, 0, 0])


cdef inline void subtract_row_maxima(float *logits, Py_ssize_t rows, Py_ssize_t residues) noexcept nogil:
    """This changes no probability, and keeps the exponentials from overflowing."""
    cdef Py_ssize_t row, a
    cdef float *row_logits
    cdef float maximum
    for row in range(rows):
        row_logits = logits + row * residues
        maximum = row_logits[0]
        for a in range(1, residues):
            maximum = max(row_logits[a], maximum)
        for a in range(residues):
            row_logits[a] -= maximum


cdef inline double softmax_loss(
    const float *logits, uint8_t observed, float row_weight, Py_ssize_t residues, float *errors
) noexcept nogil:
    """One row's weighted loss. `errors` comes as the exponentials of the logits, and is turned into the gradient."""
    cdef Py_ssize_t a
    cdef float weight = row_weight if observed < residues else 0
    cdef float scale, total = 0
    for a in range(residues):
        total += errors[a]
    scale = weight / total
    for a in range(residues):
        errors[a] *= scale
    if weight == 0:
        return 0
    errors[observed] -= weight
    return weight * (log(total) - logits[observed])


cdef inline void fill_table(
    const float *block, bint is_second, const float *partner_frequencies, Py_ssize_t residues, float *table
) noexcept nogil:
    """table[b, a]: what the partner's letter b adds to the logit of a. Its mean over the partner's letters is 0."""
    cdef Py_ssize_t a, b
    cdef Py_ssize_t own_stride = 1 if is_second else residues
    cdef Py_ssize_t partner_stride = residues if is_second else 1
    cdef float[AMINO_ACIDS] mean
    for a in range(residues):
        mean[a] = 0
    for b in range(residues):
        for a in range(residues):
            table[b * residues + a] = block[a * own_stride + b * partner_stride]
        for a in range(residues):
            mean[a] += partner_frequencies[b] * table[b * residues + a]
    for b in range(residues):
        for a in range(residues):
            table[b * residues + a] -= mean[a]


cdef inline void fill_block_gradient(
    const float *table_gradient, bint is_second, const float *partner_frequencies, Py_ssize_t residues, float *gradient
) noexcept nogil:
    """Turn the gradient by a table into the gradient by its block. It is the transpose of `fill_table`."""
    cdef Py_ssize_t a, b
    cdef Py_ssize_t own_stride = 1 if is_second else residues
    cdef Py_ssize_t partner_stride = residues if is_second else 1
    cdef float[AMINO_ACIDS] total
    for a in range(residues):
        total[a] = 0
    for b in range(residues):
        for a in range(residues):
            total[a] += table_gradient[b * residues + a]
    for b in range(residues):
        for a in range(residues):
            gradient[a * own_stride + b * partner_stride] = (
                table_gradient[b * residues + a] - partner_frequencies[b] * total[a])
