"""How the mean of exp(score) over random sequences grows along a model, for gains.py.

A column's *mass* is that mean, summed over all paths from a match in the first column to a match in this one. Without
couplings a recursion gives it exactly. With them, sequential Monte Carlo estimates it. There are q letters, the gap
last.
"""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from ..engine._potentials cimport DD, DI, DM, II, MD, MI, MM
from ..engine._simd cimport sce_add_rows, sce_exp

cdef extern from "uniforms.h" nogil:
    ctypedef struct sce_generator:
        pass
    void sce_seed(sce_generator *generator)
    double sce_uniform(sce_generator *generator)

from .._arrays import empty, zeros
from ..engine._processor import uses_avx2

cdef enum:  # what a path has in a column
    MATCH, GAP

cdef enum:  # the two scores of a long insertion
    OPENING, EXTENSION

cdef enum:
    TRANSITIONS = 7  # per column
    PADDED_LETTERS = 24  # the most letters, rounded up to whole vectors

cdef float MAX_EXPONENT = 80  # that sce_exp takes
cdef double MAX_SCORE_NATS = 100  # far beyond any learned score; it keeps exp() finite and above 0
cdef double MIN_STOP_PROBABILITY = 1e-9  # of an insertion, so that the sum over its lengths is finite
cdef double MAX_GAP_RATIO = 1e100  # of the weight in a gap to that in a match, against overflow


def chain_weights(chain, const double[::1] background not None, double sharpness, bint mirrored):
    """A chain's scores as weights, exp(sharpness * score). If `mirrored`, it is read from its last column to its first.

    odds   (L, q): the weight of each letter; for a residue, times its frequency in the background
    steps  (L, 2, 2): the weight of entering each column, by MATCH or GAP in the one before it and then in this one.
           It includes the insertions of all lengths between the two.
    """
    cdef const float[:, ::1] fields = chain.fields, transitions = chain.transitions
    cdef const float[:, ::1] long_insertions = chain.long_insertion_scores()
    cdef bint has_long_insertions = chain.long_insertions is not None
    cdef Py_ssize_t place, column, k, columns = fields.shape[0], gap = fields.shape[1] - 1
    cdef double[:, ::1] odds = empty((columns, gap + 1), "d")
    cdef double[:, :, ::1] steps = zeros((columns, 2, 2), "d")
    cdef double[TRANSITIONS] step
    cdef double insertions, gap_opening, gap_closing
    if background.shape[0] != gap:
        raise ValueError("the fields do not fit the background")
    with nogil:
        for column in range(columns):
            place = columns - 1 - column if mirrored else column
            for k in range(gap):
                odds[place, k] = weight_of(fields[column, k], sharpness) * background[k]
            odds[place, gap] = weight_of(fields[column, gap], sharpness)

        steps[0, <int>MATCH, <int>MATCH] = steps[0, <int>GAP, <int>MATCH] = 1  # every path starts with a match
        for column in range(columns - 1):
            place = columns - 1 - column if mirrored else column + 1
            for k in range(TRANSITIONS):
                step[k] = weight_of(transitions[column, k], sharpness)
            insertions = sum_over_lengths(1, step[<int>II])
            if has_long_insertions:
                insertions += sum_over_lengths(
                    weight_of(long_insertions[column, <int>OPENING], sharpness),
                    weight_of(long_insertions[column, <int>EXTENSION], sharpness))
            gap_opening = step[<int>MD]
            gap_closing = step[<int>DM] + step[<int>DI] * insertions
            steps[place, <int>MATCH, <int>MATCH] = step[<int>MM] + step[<int>MI] * insertions
            steps[place, <int>MATCH, <int>GAP] = gap_closing if mirrored else gap_opening
            steps[place, <int>GAP, <int>MATCH] = gap_opening if mirrored else gap_closing
            steps[place, <int>GAP, <int>GAP] = step[<int>DD]
    return odds.base, steps.base


cdef inline double weight_of(double score, double sharpness) noexcept nogil:
    return exp(min(max(sharpness * score, -MAX_SCORE_NATS), MAX_SCORE_NATS))


cdef inline double sum_over_lengths(double opening, double extension) noexcept nogil:
    """The weight of the insertions of all lengths, which is a geometric series."""
    return opening / max(1 - extension, MIN_STOP_PROBABILITY)


cdef inline double match_weight(const double[:, ::1] odds, Py_ssize_t column) noexcept nogil:
    """The mean weight of a random residue in this column."""
    cdef Py_ssize_t letter
    cdef double total = 0
    for letter in range(odds.shape[1] - 1):
        total += odds[column, letter]
    return total


def exact_log_masses(const double[:, ::1] odds not None, const double[:, :, ::1] steps not None):
    """The log of each column's mass without couplings, from `chain_weights`.

    It is the forward algorithm on two states, as all that matters of a path is whether it is in a gap.
    """
    cdef Py_ssize_t column, gap = odds.shape[1] - 1
    cdef double into_match, into_gap, growth, log_mass = 0
    cdef double gap_ratio = 0  # the weight of the paths that are in a gap, over that of the paths in a match
    cdef double[::1] log_masses = empty(odds.shape[0], "d")
    if steps.shape[0] != odds.shape[0]:
        raise ValueError("the shapes do not fit")
    with nogil:
        for column in range(odds.shape[0]):
            into_match = steps[column, <int>MATCH, <int>MATCH] + gap_ratio * steps[column, <int>GAP, <int>MATCH]
            into_gap = steps[column, <int>MATCH, <int>GAP] + gap_ratio * steps[column, <int>GAP, <int>GAP]
            growth = into_match * match_weight(odds, column)
            gap_ratio = min(into_gap * odds[column, gap] / growth, MAX_GAP_RATIO)
            log_mass += log(growth)
            log_masses[column] = log_mass
    return log_masses.base


def gains_from_masses(
    const double[:, ::1] odds not None, const double[::1] forwards not None, const double[::1] backwards not None,
    double sharpness,
):
    """The (2, L) gains of `random_gains`, from the log masses of a model and those of its mirror image.

    The paths from i to j are among those from the first column to j, and among those from i to the last. So their
    gain has two bounds: forwards at j less forwards at i, and backwards at i less backwards at j, each plus the log
    weight of the match that the difference leaves out. The mean of the two charges a coupling to both of its columns
    alike. Its terms in i go into the first row, and its terms in j into the second.
    """
    cdef Py_ssize_t column, columns = odds.shape[0]
    cdef double log_match_weight, difference
    cdef double[:, ::1] gains = empty((2, columns), "d")
    if not columns == forwards.shape[0] == backwards.shape[0]:
        raise ValueError("the shapes do not fit")
    for column in range(columns):
        log_match_weight = log(match_weight(odds, column))
        difference = backwards[columns - 1 - column] - forwards[column]
        gains[0, column] = (log_match_weight + difference) / (2 * sharpness)
        gains[1, column] = (log_match_weight - difference) / (2 * sharpness)
    return gains.base


def sampled_log_masses(
    const double[:, ::1] odds not None, const double[:, :, ::1] steps not None, couplings, double sharpness,
    bint mirrored, Py_ssize_t count,
):
    """The log of each column's mass with couplings, by sequential Monte Carlo with `count` particles.

    `odds` and `steps` come from `chain_weights`, with the same `sharpness` and `mirrored`.

    A particle is the letters of a path so far. In each column, every particle is extended by every letter, and as
    many as before are drawn from those in proportion to their weights.
    """
    cdef Py_ssize_t column, columns = odds.shape[0], q = odds.shape[1]
    if not (q <= PADDED_LETTERS and columns == steps.shape[0] and count > 0):
        raise ValueError("the shapes do not fit")
    partner_start, partner, blocks = by_later_column(couplings.pairs, couplings.blocks, columns, sharpness, mirrored)
    patterns = scaled_patterns(couplings.patterns, columns, q, sharpness, mirrored)
    cdef Particles particles = Particles(count, partner_start, partner, blocks, patterns)
    cdef double[::1] log_masses = empty(columns, "d")
    cdef double log_earlier_weight = 0  # of all paths up to the column before, in a match or in a gap
    with nogil:
        for column in range(columns):
            particles.weigh_extensions(column, odds, steps)
            log_masses[column] = log_earlier_weight + log(particles.weight_in_matches / count)
            log_earlier_weight += log(particles.total_weight / count)
            particles.resample(column)
    return log_masses.base


cdef tuple by_later_column(
    const int32_t[:, ::1] pairs, const float[:, :, ::1] blocks, Py_ssize_t columns, float sharpness, bint mirrored
):
    """The coupled pairs in the order in which a particle completes them.

    partner_start    (L + 1): pairs partner_start[j] to partner_start[j + 1] couple column j to earlier ones
    partner, blocks  per pair: the earlier column, and sharpness * J by its letter and then by that of j
    """
    cdef Py_ssize_t pair, place, a, b, q = blocks.shape[1]
    cdef int32_t[::1] partner_start = zeros(columns + 1, "i"), partner = empty(pairs.shape[0], "i")
    cdef float[:, :, ::1] ordered = empty((pairs.shape[0], q, q), "f")
    later = [columns - 1 - pairs[pair, 0] if mirrored else pairs[pair, 1] for pair in range(pairs.shape[0])]
    for place, pair in enumerate(sorted(range(len(later)), key=later.__getitem__)):
        partner_start[<Py_ssize_t>later[pair] + 1] += 1
        partner[place] = columns - 1 - pairs[pair, 1] if mirrored else pairs[pair, 0]
        for a in range(q):
            for b in range(q):
                ordered[place, a, b] = sharpness * (blocks[pair, b, a] if mirrored else blocks[pair, a, b])
    for place in range(columns):
        partner_start[place + 1] += partner_start[place]
    return partner_start.base, partner.base, ordered.base


cdef scaled_patterns(
    const float[:, :, ::1] patterns, Py_ssize_t columns, Py_ssize_t q, double sharpness, bint mirrored
):
    """(L, K, q): the patterns, if there are any. A coupling is a product of two, so each takes a root of sharpness."""
    cdef Py_ssize_t column, letter, pattern, count = 0 if patterns is None else patterns.shape[2]
    cdef float[:, :, ::1] scaled = empty((columns, count, q), "f")
    for column in range(columns):
        for pattern in range(count):
            for letter in range(q):
                scaled[columns - 1 - column if mirrored else column, pattern, letter] = (
                    sqrt(sharpness) * patterns[column, letter, pattern])
    return scaled.base


@cython.final
cdef class Particles:
    """The random paths of `sampled_log_masses`, with the tables of `by_later_column`."""

    cdef Py_ssize_t count, q
    cdef bint avx2
    cdef sce_generator generator
    cdef const int32_t[::1] partner_start, partner
    cdef const float[:, :, ::1] blocks, patterns
    # These two hold two generations, which swap places in each column: the present particles, and the next.
    cdef uint8_t[:, :, ::1] letters  # (2, particles, columns)
    cdef float[:, :, ::1] pattern_sums  # (2, particles, patterns): each pattern's sum over the particle's letters
    cdef float[:, ::1] padded_patterns  # (patterns, PADDED_LETTERS), of the present column
    cdef double[:, ::1] weights  # (particles, q): of each particle extended by each letter
    cdef double total_weight, weight_in_matches  # the sums of those, with and without the gap

    def __init__(self, Py_ssize_t count, partner_start, partner, blocks, const float[:, :, ::1] patterns):
        self.count = count
        self.q = patterns.shape[2]
        self.avx2 = uses_avx2()
        sce_seed(&self.generator)
        self.partner_start = partner_start
        self.partner = partner
        self.blocks = blocks
        self.patterns = patterns
        self.letters = zeros((2, count, patterns.shape[0] + 1), "B")
        self.pattern_sums = zeros((2, count, patterns.shape[1] + 1), "f")
        self.padded_patterns = zeros((patterns.shape[1] + 1, PADDED_LETTERS), "f")
        self.weights = empty((count, self.q), "d")

    cdef void weigh_extensions(
        self, Py_ssize_t column, const double[:, ::1] odds, const double[:, :, ::1] steps
    ) noexcept nogil:
        """Fill `weights` and their two sums, for the letters of this column."""
        cdef Py_ssize_t particle, letter, pattern, before, present = column % 2, gap = self.q - 1
        cdef float[PADDED_LETTERS] factors
        cdef double[2][PADDED_LETTERS] uncoupled  # by what the path has in the column before
        cdef double *weights
        cdef double in_match, total_weight = 0, weight_in_matches = 0
        for before in range(2):
            for letter in range(gap):
                uncoupled[before][letter] = odds[column, letter] * steps[column, before, <int>MATCH]
            uncoupled[before][gap] = odds[column, gap] * steps[column, before, <int>GAP]
        for pattern in range(self.patterns.shape[1]):
            memcpy(&self.padded_patterns[pattern, 0], &self.patterns[column, pattern, 0], self.q * sizeof(float))
        for particle in range(self.count):
            self.find_coupling_factors(column, particle, factors)
            before = GAP if column > 0 and self.letters[present, particle, column - 1] == gap else MATCH
            weights = &self.weights[particle, 0]
            in_match = 0
            for letter in range(gap):
                weights[letter] = uncoupled[before][letter] * factors[letter]
                in_match += weights[letter]
            weights[gap] = uncoupled[before][gap] * factors[gap]
            weight_in_matches += in_match
            total_weight = total_weight + in_match + weights[gap]
        self.total_weight, self.weight_in_matches = total_weight, weight_in_matches

    cdef inline void find_coupling_factors(self, Py_ssize_t column, Py_ssize_t particle, float *factors) noexcept nogil:
        """For each letter of this column, the exponential of its couplings with the particle's earlier letters."""
        cdef Py_ssize_t letter, pair, present = column % 2, q = self.q
        cdef const uint8_t *earlier = &self.letters[present, particle, 0]
        cdef const float *block_row
        cdef float[PADDED_LETTERS] coupling
        for letter in range(PADDED_LETTERS):
            coupling[letter] = 0
        for pair in range(self.partner_start[column], self.partner_start[column + 1]):
            block_row = &self.blocks[pair, earlier[self.partner[pair]], 0]
            for letter in range(q):
                coupling[letter] += block_row[letter]
        sce_add_rows(
            self.avx2, &self.pattern_sums[present, particle, 0], &self.padded_patterns[0, 0], self.patterns.shape[1],
            PADDED_LETTERS, q, coupling)
        for letter in range(PADDED_LETTERS):
            coupling[letter] = min(coupling[letter], MAX_EXPONENT)
        sce_exp(self.avx2, coupling, factors, q)

    cdef void resample(self, Py_ssize_t column) noexcept nogil:
        """Draw the next generation from the extensions: one from each of `count` equal parts of the total weight."""
        cdef Py_ssize_t child, parent = 0, letter = 0
        cdef double target, cumulative_weight = self.weights[0, 0]
        for child in range(self.count):
            target = (child + sce_uniform(&self.generator)) / self.count * self.total_weight
            while cumulative_weight < target:
                if letter + 1 < self.q:
                    letter += 1
                elif parent + 1 < self.count:
                    parent += 1
                    letter = 0
                else:
                    break
                cumulative_weight += self.weights[parent, letter]
            self.extend(column, parent, letter, child)

    cdef inline void extend(
        self, Py_ssize_t column, Py_ssize_t parent, Py_ssize_t letter, Py_ssize_t child
    ) noexcept nogil:
        """Make a particle of the next generation: its parent, with this letter in this column."""
        cdef Py_ssize_t pattern, present = column % 2, following = 1 - present
        if self.partner.shape[0]:  # only pairs look further back than one column
            memcpy(&self.letters[following, child, 0], &self.letters[present, parent, 0], column)
        self.letters[following, child, column] = letter
        cdef const float *sums = &self.pattern_sums[present, parent, 0]
        cdef const float *added = &self.padded_patterns[0, letter]
        cdef float *new_sums = &self.pattern_sums[following, child, 0]
        for pattern in range(self.patterns.shape[1]):
            new_sums[pattern] = sums[pattern] + added[pattern * PADDED_LETTERS]
