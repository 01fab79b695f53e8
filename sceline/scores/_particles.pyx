"""The mean of exp(score) over random sequences, column by column, by sequential Monte Carlo."""

from libc.math cimport expf, log
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    MAX_LETTERS = 21

cdef float LARGEST_EXPONENT = 80


def match_masses(
    const double[:, ::1] odds not None, const double[:, :, ::1] steps not None,
    const int32_t[::1] partner_start not None, const int32_t[::1] partner not None,
    const float[:, :, ::1] blocks not None, const float[:, :, ::1] patterns not None,
    const double[:, ::1] uniforms not None,
):
    """Per column, the log of that mean over the paths from a match in the first column to a match in this one.

    odds           (L, q): exp(field), times the background for a residue. The gap is last.
    steps          (L, 2, 2): the weight of entering each column, from a match or a gap, as a match or a gap
    partner_start  (L + 1): pairs partner_start[j] to partner_start[j + 1] couple column j to earlier ones
    partner, blocks  per pair: the earlier column, and J by its letter and then by that of j
    patterns       (L, K, q)
    uniforms       (L, particles), in [0, 1)

    A particle is the letters of a path so far. In each column, every particle is extended by every letter, and as
    many as before are drawn from those in proportion to their weights.
    """
    cdef Py_ssize_t columns = odds.shape[0], q = odds.shape[1], particles = uniforms.shape[1], count = patterns.shape[1]
    if not (
        q <= MAX_LETTERS and columns == steps.shape[0] == patterns.shape[0] == uniforms.shape[0]
        and columns + 1 == partner_start.shape[0] and partner_start[columns] == partner.shape[0] == blocks.shape[0]
        and q == blocks.shape[1] == blocks.shape[2] == patterns.shape[2] and particles
    ):
        raise ValueError("the shapes do not fit")
    # Each holds this column's particles and the next's, in turn.
    cdef uint8_t[:, :, ::1] letters = np.zeros((2, particles, columns + 1), np.uint8)
    cdef float[:, :, ::1] sums = np.zeros((2, particles, count + 1), np.float32)
    cdef double[:, ::1] weights = np.empty((particles, q))
    cdef double[::1] masses = np.empty(columns)
    cdef float[MAX_LETTERS] coupling
    cdef Py_ssize_t column, now, particle, letter, pair, k, drawn, from_gap
    cdef double total, matched, passed, log_mass = 0
    with nogil:
        for column in range(columns):
            now, total, matched = column & 1, 0, 0
            for particle in range(particles):
                for letter in range(q):
                    coupling[letter] = 0
                for pair in range(partner_start[column], partner_start[column + 1]):
                    for letter in range(q):
                        coupling[letter] += blocks[pair, letters[now, particle, partner[pair]], letter]
                for k in range(count):
                    for letter in range(q):
                        coupling[letter] += sums[now, particle, k] * patterns[column, k, letter]
                from_gap = column > 0 and letters[now, particle, column - 1] == q - 1
                for letter in range(q):
                    weights[particle, letter] = odds[column, letter] * steps[column, from_gap, letter == q - 1] * expf(
                        min(max(coupling[letter], -LARGEST_EXPONENT), LARGEST_EXPONENT))
                    total += weights[particle, letter]
                    matched += weights[particle, letter] * (letter < q - 1)
            masses[column] = log_mass + log(matched / particles)
            log_mass += log(total / particles)

            # One draw from each of `particles` equal shares of the total weight.
            particle, letter, passed = 0, 0, weights[0, 0]
            for drawn in range(particles):
                while passed < (drawn + uniforms[column, drawn]) / particles * total:
                    if letter + 1 < q:
                        letter += 1
                    elif particle + 1 < particles:
                        particle, letter = particle + 1, 0
                    else:
                        break
                    passed += weights[particle, letter]
                if partner.shape[0]:
                    memcpy(&letters[1 - now, drawn, 0], &letters[now, particle, 0], column)
                letters[1 - now, drawn, column] = letter
                for k in range(count):
                    sums[1 - now, drawn, k] = sums[now, particle, k] + patterns[column, k, letter]
    return np.asarray(masses)
