"""The mean of exp(score) over random sequences, column by column: exactly, or with couplings by Monte Carlo."""

from libc.math cimport exp, log
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from ..engine._potentials cimport DD, DI, DM, II, MD, MI, MM
from ..engine._simd cimport sce_exp, sce_has_avx2

from .._arrays import empty, zeros

cdef enum:
    MAX_LETTERS = 24  # in whole vectors

cdef float LARGEST_EXPONENT = 80
cdef double LARGEST_SCORE = 100  # far beyond any learned one; it keeps exp() finite and above 0


def chain_weights(chain, const double[::1] background not None, double sharpness, bint mirrored):
    """The `odds` and `steps` of `match_masses` for exp(sharpness * score), perhaps from the last column backwards."""
    cdef const float[:, ::1] fields = chain.fields, scores = chain.transitions, pieces = chain.second_piece()
    cdef Py_ssize_t place, column, k, columns = fields.shape[0], gap = fields.shape[1] - 1
    cdef double[:, ::1] odds = empty((columns, gap + 1), "d")
    cdef double[:, :, ::1] steps = zeros((columns, 2, 2), "d")
    cdef double[7] step
    cdef double inserts
    cdef bint has_long_insertions = chain.long_insertions is not None
    if background.shape[0] != gap:
        raise ValueError("the fields do not fit the background")
    with nogil:
        steps[0, 0, 0] = steps[0, 1, 0] = 1
        for column in range(columns):
            place = columns - 1 - column if mirrored else column
            for k in range(gap + 1):
                odds[place, k] = weight_of(fields[column, k], sharpness) * (background[k] if k < gap else 1)
        for column in range(columns - 1):
            place = columns - 1 - column if mirrored else column + 1
            for k in range(7):
                step[k] = weight_of(scores[column, k], sharpness)
            inserts = 1 / max(1 - step[<int>II], 1e-9)  # summed over their lengths
            if has_long_insertions:
                inserts += weight_of(pieces[column, 0], sharpness) / max(
                    1 - weight_of(pieces[column, 1], sharpness), 1e-9)
            steps[place, 0, 0], steps[place, 1, 1] = step[<int>MM] + step[<int>MI] * inserts, step[<int>DD]
            steps[place, mirrored, 1 - mirrored] = step[<int>MD]
            steps[place, 1 - mirrored, mirrored] = step[<int>DM] + step[<int>DI] * inserts
    return odds.base, steps.base


cdef inline double weight_of(double score, double sharpness) noexcept nogil:
    return exp(min(max(sharpness * score, -LARGEST_SCORE), LARGEST_SCORE))


cdef inline double of_residues(const double[:, ::1] odds, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t letter
    cdef double total = 0
    for letter in range(odds.shape[1] - 1):
        total += odds[column, letter]
    return total


def exact_masses(const double[:, ::1] odds not None, const double[:, :, ::1] steps not None):
    """As `match_masses` without couplings, where all that matters of a path is whether it is in a gap."""
    cdef Py_ssize_t column, gap = odds.shape[1] - 1
    cdef double growth, total = 0, in_gap = 0  # the weight in a gap is relative to that in a match
    cdef double[::1] masses = empty(odds.shape[0], "d")
    if steps.shape[0] != odds.shape[0]:
        raise ValueError("the shapes do not fit")
    with nogil:
        for column in range(odds.shape[0]):
            growth = (steps[column, 0, 0] + in_gap * steps[column, 1, 0]) * of_residues(odds, column)
            in_gap = min((steps[column, 0, 1] + in_gap * steps[column, 1, 1]) * odds[column, gap] / growth, 1e100)
            total += log(growth)
            masses[column] = total
    return masses.base


def bounding_gains(
    const double[:, ::1] odds not None, const double[::1] up_to not None, const double[::1] backwards not None,
    double sharpness,
):
    """(2, L), from the masses of the chain and of its mirror image.

    The paths from i to j are among those from the first column to j, and among those from i to the last. Each gives a
    bound. Their mean charges a coupling to both of its columns alike.
    """
    cdef Py_ssize_t column, columns = odds.shape[0]
    cdef double own, difference
    cdef double[:, ::1] gains = empty((2, columns), "d")
    if not columns == up_to.shape[0] == backwards.shape[0]:
        raise ValueError("the shapes do not fit")
    for column in range(columns):
        own, difference = log(of_residues(odds, column)), backwards[columns - 1 - column] - up_to[column]
        gains[0, column], gains[1, column] = (own + difference) / (2 * sharpness), (own - difference) / (2 * sharpness)
    return gains.base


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
    cdef uint8_t[:, :, ::1] letters = zeros((2, particles, columns + 1), "B")
    cdef float[:, :, ::1] sums = zeros((2, particles, count + 1), "f")
    cdef double[:, ::1] weights = empty((particles, q), "d")
    cdef double[::1] masses = empty(columns, "d")
    cdef float[MAX_LETTERS] coupling, factor
    cdef bint avx2 = sce_has_avx2()
    cdef Py_ssize_t column, now, particle, letter, pair, k, drawn, from_gap
    cdef double own, total, matched, passed, log_mass = 0
    with nogil:
        for column in range(columns):
            now, total, matched = column & 1, 0, 0
            for particle in range(particles):
                for letter in range(MAX_LETTERS):
                    coupling[letter] = 0
                for pair in range(partner_start[column], partner_start[column + 1]):
                    for letter in range(q):
                        coupling[letter] += blocks[pair, letters[now, particle, partner[pair]], letter]
                for k in range(count):
                    for letter in range(q):
                        coupling[letter] += sums[now, particle, k] * patterns[column, k, letter]
                from_gap = column > 0 and letters[now, particle, column - 1] == q - 1
                for letter in range(q):
                    coupling[letter] = min(coupling[letter], LARGEST_EXPONENT)
                sce_exp(avx2, coupling, factor, q)
                own = 0
                for letter in range(q - 1):
                    weights[particle, letter] = odds[column, letter] * steps[column, from_gap, 0] * factor[letter]
                    own += weights[particle, letter]
                weights[particle, q - 1] = odds[column, q - 1] * steps[column, from_gap, 1] * factor[q - 1]
                matched, total = matched + own, total + own + weights[particle, q - 1]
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
    return masses.base
