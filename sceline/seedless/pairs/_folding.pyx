"""How likely each two bases of an RNA are to pair, by McCaskill's sums. tests/reference_pairs.py has the twin."""

from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    SHORTEST_HAIRPIN = 3


def pair_probabilities(const uint8_t[::1] codes not None, const double[:, :, :, ::1] stacks not None,
                       const double[:, ::1] helix_ends not None, double hairpin, double in_loop, double per_base):
    """(bases, bases), filled above the diagonal. All arguments but the codes are Boltzmann factors.

    stacks[a, b, c, d] is for the pair of a and b around that of c and d, and helix_ends[a, b] for either end of a
    helix: 0 for bases that cannot pair. Code 4 is for all ambiguous bases. `hairpin` is for a loop without a helix,
    and `in_loop` for each unpaired base in any loop. `per_base` changes no probability, but keeps the sums in range.
    """
    cdef Py_ssize_t i, j, k, n = codes.shape[0]
    if stacks.base.shape != (5, 5, 5, 5) or helix_ends.base.shape != (5, 5):
        raise ValueError("the factors must be for 4 bases and an ambiguous one")
    cdef const uint8_t[::1] bases = np.minimum(codes, 4)
    # For the bases from i to j - 1: loop[i, j] is of anything within a loop, paired[j, i] of the first and the last
    # being paired, and helix[j, i] the same as the outer end of a helix. Each `_out` is the total's derivative by it.
    cdef double[:, ::1] loop, paired, helix, loop_out, paired_out, helix_out
    loop, paired, helix, loop_out, paired_out, helix_out = np.zeros((6, n + 1, n + 1))
    cdef double[::1] before = np.zeros(n + 1), after = np.zeros(n + 1)  # of the bases outside all loops
    cdef double[::1] bare = (in_loop * per_base) ** np.arange(n + 1.0)
    cdef float[:, ::1] probabilities = np.zeros((n, n), np.float32)
    cdef double total, end, inner, both = per_base * per_base
    with nogil:
        for i in range(n, -1, -1):
            loop[i, i] = 1
            for j in range(i + 1, n + 1):
                end = helix_ends[bases[i], bases[j - 1]]
                if end and j - i >= SHORTEST_HAIRPIN + 2:
                    inner = stacks[bases[i], bases[j - 1], bases[i + 1], bases[j - 2]] * paired[j - 1, i + 1]
                    paired[j, i] = both * (inner + end * (loop[i + 1, j - 1] - (1 - hairpin) * bare[j - i - 2]))
                    helix[j, i] = end * paired[j, i]
                loop[i, j] = loop[i, j - 1] * in_loop * per_base + dot(&loop[i, i], &helix[j, i], j - i)
        before[0] = after[n] = 1
        for j in range(1, n + 1):
            before[j] = before[j - 1] * per_base + dot(&before[0], &helix[j, 0], j)
        for j in range(n, 0, -1):
            after[j - 1] += after[j] * per_base
            for k in range(j):
                after[k] += after[j] * helix[j, k]
                helix_out[j, k] = after[j] * before[k]
        for i in range(n):
            for j in range(n, i, -1):
                total = loop_out[i, j]
                loop_out[i, j - 1] += total * in_loop * per_base
                add_scaled(&loop_out[i, i], total, &helix[j, i], j - i)
                add_scaled(&helix_out[j, i], total, &loop[i, i], j - i)
                if not paired[j, i]:
                    continue
                end = helix_ends[bases[i], bases[j - 1]]
                total = paired_out[j, i] + end * helix_out[j, i]
                probabilities[i, j - 1] = paired[j, i] * total / before[n]
                paired_out[j - 1, i + 1] = total * both * stacks[bases[i], bases[j - 1], bases[i + 1], bases[j - 2]]
                loop_out[i + 1, j - 1] += total * both * end
    return probabilities.base


cdef inline double dot(const double *these, const double *those, Py_ssize_t count) noexcept nogil:
    """In four sums, which the processor can add side by side."""
    cdef Py_ssize_t k, lane
    cdef double sums[4]
    sums[:] = [0, 0, 0, 0]
    for k in range(count // 4):
        for lane in range(4):
            sums[lane] += these[4 * k + lane] * those[4 * k + lane]
    for k in range(count - count % 4, count):
        sums[0] += these[k] * those[k]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_scaled(double *into, double factor, const double *values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        into[k] += factor * values[k]
