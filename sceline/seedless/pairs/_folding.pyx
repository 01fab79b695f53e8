"""How likely each two bases of an RNA are to pair, by McCaskill's algorithm.

tests/reference/pairs.py has a plain version.
"""

from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    MIN_HAIRPIN_BASES = 3  # unpaired, in its loop
    AMBIGUOUS = 4  # the code of every base but A, C, G and U
    CODES = AMBIGUOUS + 1
    PARTIAL_SUMS = 4  # of a dot product


def pair_probabilities(const uint8_t[::1] codes not None, const double[:, :, :, ::1] stacks not None,
                       const double[:, ::1] helix_ends not None, double hairpin, double in_loop, double per_base):
    """(bases, bases): the probability of each base pair, above the diagonal.

    All arguments but the codes are Boltzmann factors.
    stacks[a, b, c, d] is for the pair of a and b around that of c and d, and helix_ends[a, b] for either end of a
    helix: 0 for bases that cannot pair. Code 4 is for all ambiguous bases. `hairpin` is for a loop without a helix,
    and `in_loop` for each unpaired base in any loop. `per_base` changes no probability, but keeps the sums in range.
    """
    cdef Py_ssize_t i, j, k, n = codes.shape[0]
    if stacks.base.shape != (CODES, CODES, CODES, CODES) or helix_ends.base.shape != (CODES, CODES):
        raise ValueError("the factors must be for 4 bases and an ambiguous one")
    cdef const uint8_t[::1] bases = np.minimum(codes, AMBIGUOUS)
    # Partition functions of the bases from i to j - 1. loop[i, j] has all their structures within a loop; paired[j, i]
    # those in which the first and the last base pair; and helix[j, i] those in which that pair is a helix's outer end.
    # Each `_out` is the outside sum: the derivative of the whole partition function by that entry.
    cdef double[:, ::1] loop, paired, helix, loop_out, paired_out, helix_out
    loop, paired, helix, loop_out, paired_out, helix_out = np.zeros((6, n + 1, n + 1))
    # Partition functions outside all loops: of the first j bases, and of those from j on.
    cdef double[::1] before = np.zeros(n + 1), after = np.zeros(n + 1)
    cdef double[::1] unpaired = (in_loop * per_base) ** np.arange(n + 1.0)  # of so many bases in a loop
    cdef float[:, ::1] probabilities = np.zeros((n, n), np.float32)
    cdef double total, end, stack, stacked, enclosed, per_pair = per_base * per_base
    with nogil:
        # The inside sums, from short stretches to long ones.
        for i in range(n, -1, -1):
            loop[i, i] = 1
            for j in range(i + 1, n + 1):
                end = helix_ends[bases[i], bases[j - 1]]
                if end and j - i >= MIN_HAIRPIN_BASES + 2:
                    stacked = stacks[bases[i], bases[j - 1], bases[i + 1], bases[j - 2]] * paired[j - 1, i + 1]
                    # Of the loop's structures, the one without a helix is a hairpin.
                    enclosed = loop[i + 1, j - 1] - (1 - hairpin) * unpaired[j - i - 2]
                    paired[j, i] = per_pair * (stacked + end * enclosed)
                    helix[j, i] = end * paired[j, i]
                loop[i, j] = loop[i, j - 1] * in_loop * per_base + dot(&loop[i, i], &helix[j, i], j - i)
        # The exterior loop, from either end.
        before[0] = after[n] = 1
        for j in range(1, n + 1):
            before[j] = before[j - 1] * per_base + dot(&before[0], &helix[j, 0], j)
        for j in range(n, 0, -1):
            after[j - 1] += after[j] * per_base
            for k in range(j):
                after[k] += after[j] * helix[j, k]
                helix_out[j, k] = after[j] * before[k]
        # The outside sums, from long stretches to short ones.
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
                stack = stacks[bases[i], bases[j - 1], bases[i + 1], bases[j - 2]]
                paired_out[j - 1, i + 1] = total * per_pair * stack
                loop_out[i + 1, j - 1] += total * per_pair * end
    return probabilities.base


cdef inline double dot(const double *these, const double *those, Py_ssize_t count) noexcept nogil:
    """The dot product, in partial sums that the processor can add side by side."""
    cdef Py_ssize_t k, lane
    cdef double sums[PARTIAL_SUMS]
    for lane in range(PARTIAL_SUMS):
        sums[lane] = 0
    for k in range(count // PARTIAL_SUMS):
        for lane in range(PARTIAL_SUMS):
            sums[lane] += these[PARTIAL_SUMS * k + lane] * those[PARTIAL_SUMS * k + lane]
    for k in range(count - count % PARTIAL_SUMS, count):
        sums[0] += these[k] * those[k]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_scaled(double *into, double factor, const double *values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        into[k] += factor * values[k]
