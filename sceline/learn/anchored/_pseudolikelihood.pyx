"""The pseudolikelihood of one column given its partners, and its gradient."""

from libc.math cimport log
from libc.stdint cimport int32_t, uint8_t

import numpy as np

from ...engine._simd cimport sce_exp, sce_has_avx2


cdef extern from "letters.h" nogil:
    void sce_add_by_letter(
        bint avx2, const float *table, const uint8_t *letters, Py_ssize_t rows, Py_ssize_t width, float *logits)
    void sce_sum_by_letter(
        bint avx2, const float *errors, const uint8_t *letters, Py_ssize_t rows, Py_ssize_t width, float *table)

# Rows are taken a few at a time, so that their logits stay in the first-level cache.
cdef Py_ssize_t ROWS_AT_ONCE = 256


def conditionals(
    const uint8_t[:, ::1] letters not None,
    const float[::1] weights not None,
    const float[:, ::1] offsets not None,
    const float[:, ::1] means not None,
    const int32_t[::1] link_start not None,
    const int32_t[:, ::1] links not None,
    const float[:, :, ::1] blocks not None,
    float[:, :, :, ::1] gradients not None,
    double[::1] losses not None,
    Py_ssize_t first,
    Py_ssize_t last,
    bint portable=False,
):
    """Fill the loss, and the gradient from their side of each pair, for the columns first to last - 1.

    letters is (columns, rows), with the value `residues` for missing data, which is neither predicted nor a
    predictor. The logits of column i are offsets[i] + sum over j of (J_ij[., S_j] - J_ij . means[j]).
    Column i's links are (partner, block, side), where side is 0 if i is the block's first column.
    gradients is (2, blocks, residues, residues), by side.
    """
    cdef Py_ssize_t rows = letters.shape[1], residues = offsets.shape[1]
    cdef Py_ssize_t column, link, start, count, row, a, b, block, partner
    cdef bint avx2 = sce_has_avx2() and not portable
    cdef float top, total, weight
    if residues not in (4, 20) or not 0 <= first <= last <= letters.shape[0] or weights.shape[0] != rows:
        raise ValueError("the letters, the weights and the columns do not fit together")
    most_links = np.diff(link_start).max(initial=0)
    cdef float[:, :, ::1] tables = np.zeros((most_links, residues + 1, residues), np.float32)
    cdef float[:, :, ::1] sums = np.zeros((most_links, residues + 1, residues), np.float32)
    cdef float[:, ::1] logits = np.zeros((ROWS_AT_ONCE + 2, residues), np.float32)
    cdef float[:, ::1] errors = np.zeros((ROWS_AT_ONCE + 2, residues), np.float32)
    cdef const int32_t *own
    with nogil:
        for column in range(first, last):
            losses[column] = 0
            count = link_start[column + 1] - link_start[column]
            if count == 0:
                continue
            own = &links[link_start[column], 0]
            for link in range(count):
                partner, block = own[3 * link], own[3 * link + 1]
                centre(&blocks[block, 0, 0], own[3 * link + 2], &means[partner, 0], residues, &tables[link, 0, 0])
                for b in range(residues + 1):
                    for a in range(residues):
                        sums[link, b, a] = 0
            start = 0
            while start < rows:
                b = min(ROWS_AT_ONCE, rows - start)
                for row in range(b):
                    for a in range(residues):
                        logits[row, a] = offsets[column, a]
                for link in range(count):
                    sce_add_by_letter(
                        avx2, &tables[link, 0, 0], &letters[own[3 * link], start], b, residues, &logits[0, 0])
                for row in range(b):
                    top = logits[row, 0]
                    for a in range(1, residues):
                        top = max(logits[row, a], top)
                    for a in range(residues):
                        logits[row, a] -= top
                sce_exp(avx2, &logits[0, 0], &errors[0, 0], b * residues)
                for row in range(b):
                    weight = weights[start + row] if letters[column, start + row] < residues else 0
                    total = 0
                    for a in range(residues):
                        total += errors[row, a]
                    top = weight / total
                    for a in range(residues):
                        errors[row, a] *= top
                    if weight:
                        a = letters[column, start + row]
                        errors[row, a] -= weight
                        losses[column] += weight * (log(total) - logits[row, a])
                for link in range(count):
                    sce_sum_by_letter(
                        avx2, &errors[0, 0], &letters[own[3 * link], start], b, residues, &sums[link, 0, 0])
                start += b
            for link in range(count):
                partner, block = own[3 * link], own[3 * link + 1]
                uncentre(
                    &sums[link, 0, 0], own[3 * link + 2], &means[partner, 0], residues,
                    &gradients[own[3 * link + 2], block, 0, 0])


cdef inline void centre(
    const float *block, bint side, const float *means, Py_ssize_t residues, float *table
) noexcept nogil:
    """table[b, a]: what the partner's letter b adds to the logit of a."""
    cdef Py_ssize_t a, b, by_own = 1 if side else residues, by_partner = residues if side else 1
    cdef float[20] mean
    for a in range(residues):
        mean[a] = 0
    for b in range(residues):
        for a in range(residues):
            table[b * residues + a] = block[a * by_own + b * by_partner]
        for a in range(residues):
            mean[a] += means[b] * table[b * residues + a]
    for b in range(residues):
        for a in range(residues):
            table[b * residues + a] -= mean[a]


cdef inline void uncentre(
    const float *sums, bint side, const float *means, Py_ssize_t residues, float *gradient
) noexcept nogil:
    """The transpose of `centre`, which turns a gradient by table into one by block."""
    cdef Py_ssize_t a, b, by_own = 1 if side else residues, by_partner = residues if side else 1
    cdef float[20] total
    for a in range(residues):
        total[a] = 0
    for b in range(residues):
        for a in range(residues):
            total[a] += sums[b * residues + a]
    for b in range(residues):
        for a in range(residues):
            gradient[a * by_own + b * by_partner] = sums[b * residues + a] - means[b] * total[a]
