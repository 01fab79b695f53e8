"""How likely each residue of one sequence is to match each residue of another. Twin: tests/reference_pairs.py."""

cimport cython
from libc.math cimport M_LN2, exp, frexp, ldexp, log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from ...engine._simd cimport sce_flush_denormals, sce_has_avx2, sce_restore_denormals
from ._band cimport Band
from ._stretches cimport mark_related

import numpy as np

from .pair_comparison import Comparison


cdef extern from "pair_hmm.h" nogil:
    enum:
        LANES "SCE_LANES"
    ctypedef struct SceGaps:
        float short_open, short_extend, long_open, long_extend, long_switch
    ctypedef struct SceRow:
        Py_ssize_t first, stop
        const float *odds
        const float *openness
        const float *begins
        const float *ends
        float own_openness, own_begin, own_end, rescale, corner
        float *diagonal
        float *short_gap
        float *long_gap
        float *matches
    ctypedef struct ScePowers:
        pass
    void sce_powers(float, bint, ScePowers *)
    void sce_pair_forward(bint, const SceRow *, SceGaps, const ScePowers *, float *)
    Py_ssize_t sce_pair_backward(bint, const SceRow *, SceGaps, const ScePowers *, float, int32_t *)
    void sce_mix_odds(bint, const float *, Py_ssize_t, const float *, Py_ssize_t, Py_ssize_t, float *)
    void sce_add_context(bint, const float *, const float *, Py_ssize_t, Py_ssize_t, const float *, float *)

cdef enum:
    # The rows of `PairHMM.by_position`. The odds of each kind of residue come last.
    OPENNESS, BEGINS, ENDS, DIAGONAL, SHORT_GAP, LONG_GAP, CONTEXT
    TRAITS = 4
    MOST_KINDS = 32
    LEAST_RELATED = 50  # residues that a gain is spread over, so that a short stretch of chance does not look close
    LAG = 10  # rows. A related stretch gains only once its path outweighs all those of chance.
    ODDS = CONTEXT + TRAITS

# In nats, the most that the longest leap between two anchors may cost, so that floats can hold its weight.
cdef double LEAP_COST = 30


cdef class Side:
    """Sequences end to end, as the pair HMM takes them.

    `openness` is the factor on opening a gap after each residue. With `shares`, each position is a profile: it has
    the share of each kind of residue there. With `context`, it has 4 traits of its surroundings: the odds of a match
    are multiplied by 1 plus the dot product of the two residues' traits, which must exceed -1.
    """

    cdef readonly const uint8_t[::1] codes
    cdef readonly const int64_t[::1] offsets
    cdef readonly const float[::1] openness
    cdef readonly const float[:, ::1] shares, context

    def __init__(self, codes, offsets, openness, shares=None, context=None):
        self.codes, self.offsets, self.openness, self.shares, self.context = codes, offsets, openness, shares, context
        if offsets[0] or (np.diff(offsets) <= 0).any() or not offsets[len(offsets) - 1] == len(codes) == len(openness):
            raise ValueError("each sequence needs a residue, and each residue an openness")
        if shares is not None and len(shares) != len(codes):
            raise ValueError("each residue needs its shares")
        if context is not None and context.shape != (len(codes), TRAITS):
            raise ValueError(f"each residue needs {TRAITS} traits")

    def __reduce__(self):
        tables = [self.codes, self.offsets, self.openness, self.shares, self.context]
        return Side, tuple(None if table is None else np.asarray(table) for table in tables)


@cython.final
cdef class PairHMM:
    """Compares queries with targets, within a band. Not thread-safe: make one per thread.

    There are scores for several levels of closeness, and the identity of a pair's anchors chooses among them.
    `odds` is (levels, kinds, kinds), and `gaps` has a SceGaps per level. ends[level, n] is the weight of leaving n
    residues out at one end of either sequence; the last one serves for any more.
    Matches that are less likely than `least` are not reported. A related stretch gains `bar` nats per residue more
    than the log of the mean odds of the two sequences' residues, which a like bias in composition raises.
    """

    cdef const float[:, :, ::1] odds
    cdef const float[:, ::1] gaps, ends
    cdef float least, bar
    cdef bint avx2
    cdef Band band
    # The pair in hand.
    cdef Side queries, targets
    cdef Py_ssize_t query_start, target_start, rows, columns, stride, level, count
    cdef SceGaps own_gaps
    cdef bint has_context, has_own_odds  # the second: each cell's odds are worked out, and stored
    cdef double total  # the weight of all paths is this times 2 to the `total_exponent`
    cdef int total_exponent
    cdef double certain, gain
    # Room that is kept from pair to pair.
    cdef float[::1] by_position, matches, mixed_odds, probabilities
    cdef int32_t[::1] exponents  # per row of `matches`, the power of 2 that it has been divided by
    cdef float[::1] gains  # per row, the nats that it adds to the weight of the paths
    cdef uint8_t[::1] related_rows, related_matches
    cdef int32_t[::1] likely
    cdef int32_t[:, ::1] places

    def __init__(self, odds, gaps, ends, Band band not None, float least, float bar, bint portable=False):
        self.odds, self.gaps, self.ends, self.band = odds, gaps, ends, band
        levels, kinds = len(odds), odds.shape[1]
        if odds.shape[2] != kinds or kinds % 4 or kinds > MOST_KINDS:
            raise ValueError(f"the odds must be square, for a multiple of 4 kinds of residue up to {MOST_KINDS}")
        if gaps.shape != (levels, 5) or len(ends) != levels or not ends.size:
            raise ValueError("each level needs five gap odds and the weights of the ends")
        if not 0.001 <= least <= 1:
            raise ValueError("`least` must be from 0.001 to 1")
        self.least, self.bar, self.avx2 = least, bar, sce_has_avx2() and not portable
        self.by_position = self.matches = self.mixed_odds = self.probabilities = np.empty(0, np.float32)
        self.exponents = self.likely = np.empty(0, np.int32)
        self.places = np.empty((0, 2), np.int32)

    def compare(self, Side queries not None, Py_ssize_t query, Side targets not None, Py_ssize_t target):
        """The Comparison of one sequence of each side."""
        cdef Py_ssize_t cells
        cdef unsigned denormals
        if not (0 <= query < queries.offsets.shape[0] - 1 and 0 <= target < targets.offsets.shape[0] - 1):
            raise ValueError("there is no such sequence")
        if any(side.shares is not None and side.shares.shape[1] != self.odds.shape[1] for side in (queries, targets)):
            raise ValueError("a profile needs a share for each kind of residue")
        self.queries, self.query_start = queries, queries.offsets[query]
        self.targets, self.target_start = targets, targets.offsets[target]
        self.rows = queries.offsets[query + 1] - self.query_start
        self.columns = targets.offsets[target + 1] - self.target_start
        self.stride = rounded_up(self.columns)
        self.has_context = queries.context is not None and targets.context is not None
        self.has_own_odds = self.has_context or queries.shares is not None
        self.reserve_positions()
        with nogil:
            self.band.fit(&queries.codes[self.query_start], self.rows, &targets.codes[self.target_start], self.columns)
            cells = self.round_band()
        self.reserve_cells(cells)
        with nogil:
            denormals = sce_flush_denormals()
            self.choose_level()
            self.lay_out_target()
            self.forward()
            self.backward(cells)
            self.sum_up()
            sce_restore_denormals(denormals)
        found = slice(self.places.shape[0] - self.count, None)
        return Comparison(
            places=self.places.base[found].copy(),
            probabilities=self.probabilities.base[found].copy(),
            is_related=self.related_matches.base[found].astype(bool),
            score=log(max(self.total, 1e-300)) + self.total_exponent * M_LN2,
            gain=self.gain,
            certain=self.certain,
        )

    cdef void reserve_positions(self):
        cdef Py_ssize_t longest = max(self.rows, self.stride)
        if longest <= self.exponents.shape[0]:
            return
        self.band.reserve(longest)
        self.by_position = np.empty((ODDS + self.odds.shape[1] + 1) * longest, np.float32)
        self.exponents, self.likely = np.empty(longest, np.int32), np.empty(longest + 1, np.int32)
        self.gains, self.related_rows = np.empty(longest, np.float32), np.empty(longest, np.uint8)
        # The probabilities of a row add up to 1 at most, but in long sequences nearly all rows have one match.
        room = min(longest * <Py_ssize_t>(1 / self.least + 1), 8 * longest + 1_000_000)
        self.places, self.probabilities = np.empty((room, 2), np.int32), np.empty(room, np.float32)
        self.related_matches = np.empty(room, np.uint8)

    cdef void reserve_cells(self, Py_ssize_t cells):
        if cells > self.matches.shape[0]:
            self.matches = None  # frees the old room first
            self.matches = np.empty(cells + cells // 4, np.float32)
        if self.has_own_odds and cells > self.mixed_odds.shape[0]:
            self.mixed_odds = np.empty(cells + cells // 4, np.float32)

    cdef Py_ssize_t round_band(self) noexcept nogil:
        """Widen each row to whole vectors, and return the number of cells."""
        cdef Py_ssize_t i, cells = 0
        for i in range(self.rows):
            self.band.first[i] -= self.band.first[i] % LANES
            self.band.stop[i] = rounded_up(self.band.stop[i])
            cells += self.band.stop[i] - self.band.first[i]
        return cells + LANES  # so that an empty last row has a place

    cdef void choose_level(self) noexcept nogil:
        self.level = <Py_ssize_t>(self.band.identity * (self.odds.shape[0] - 1) + 0.5)
        self.own_gaps = (<const SceGaps *>&self.gaps[self.level, 0])[0]
        self.own_gaps.long_extend = max(self.own_gaps.long_extend, exp(-LEAP_COST / max(self.band.longest_leap, 1)))

    cdef inline float *line(self, Py_ssize_t which) noexcept nogil:
        return &self.by_position[which * self.stride]

    cdef inline float leaving(self, Py_ssize_t residues) noexcept nogil:
        return self.ends[self.level, min(residues, self.ends.shape[1] - 1)]

    cdef void lay_out_target(self) noexcept nogil:
        """Fill `by_position`. An ambiguous residue has even odds with any other."""
        cdef Py_ssize_t j, kind, other, kinds = self.odds.shape[1], stride = self.stride
        cdef const float *table = &self.odds[self.level, 0, 0]
        cdef float *odds = self.line(ODDS)
        cdef float mixed[MOST_KINDS]
        cdef uint8_t code
        memset(self.line(0), 0, (ODDS + kinds + 1) * stride * sizeof(float))
        for j in range(self.columns):
            self.line(OPENNESS)[j] = self.targets.openness[self.target_start + j]
            self.line(BEGINS)[j], self.line(ENDS)[j] = self.leaving(j), self.leaving(self.columns - 1 - j)
            odds[kinds * stride + j] = 1
            for kind in range(TRAITS if self.has_context else 0):
                self.line(CONTEXT + kind)[j] = self.targets.context[self.target_start + j, kind]
            if self.targets.shares is None:
                code = self.targets.codes[self.target_start + j]
                for kind in range(kinds):
                    odds[kind * stride + j] = table[code * kinds + kind] if code < kinds else 1
                continue
            memset(mixed, 0, sizeof(mixed))
            for other in range(kinds):
                for kind in range(kinds):
                    mixed[kind] += self.targets.shares[self.target_start + j, other] * table[other * kinds + kind]
            for kind in range(kinds):
                odds[kind * stride + j] = mixed[kind]

    cdef SceRow fresh_row(self) noexcept nogil:
        cdef SceRow row
        memset(&row, 0, sizeof(row))
        row.openness, row.begins, row.ends = self.line(OPENNESS), self.line(BEGINS), self.line(ENDS)
        row.diagonal, row.short_gap, row.long_gap = self.line(DIAGONAL), self.line(SHORT_GAP), self.line(LONG_GAP)
        memset(row.diagonal, 0, (CONTEXT - DIAGONAL) * self.stride * sizeof(float))
        row.rescale = 1
        return row

    cdef inline void move_to(self, SceRow *row, Py_ssize_t i, Py_ssize_t cell) noexcept nogil:
        """Make it the query's row i, whose stored cells start at `cell`."""
        row.first, row.stop, row.matches = self.band.first[i], self.band.stop[i], &self.matches[cell]
        row.own_openness = self.queries.openness[self.query_start + i]
        row.odds = &self.mixed_odds[cell] - row.first if self.has_own_odds else self.odds_of_residue(i)

    cdef inline const float *odds_of_residue(self, Py_ssize_t i) noexcept nogil:
        return self.line(ODDS + min(self.queries.codes[self.query_start + i], self.odds.shape[1]))

    cdef inline void work_out_odds(self, Py_ssize_t i, Py_ssize_t cell) noexcept nogil:
        cdef Py_ssize_t first = self.band.first[i], count = self.band.stop[i] - first, residue = self.query_start + i
        cdef const float *odds = self.odds_of_residue(i) + first
        if self.queries.shares is not None:
            odds = &self.mixed_odds[cell]
            sce_mix_odds(self.avx2, &self.queries.shares[residue, 0], self.odds.shape[1], self.line(ODDS) + first,
                         self.stride, count, &self.mixed_odds[cell])
        if self.has_context:
            sce_add_context(self.avx2, &self.queries.context[residue, 0], self.line(CONTEXT) + first, self.stride,
                            count, odds, &self.mixed_odds[cell])

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t i, cell = 0
        cdef SceRow row = self.fresh_row()
        cdef ScePowers powers[2]
        cdef float sums[2]
        cdef int exponent = 0, change
        cdef double unit = 1, ended = 0  # 2 to the -exponent; and the paths that have ended since that changed
        sce_powers(self.own_gaps.short_extend, True, &powers[0])
        sce_powers(self.own_gaps.long_extend, True, &powers[1])
        cdef double bits, last_bits = 0
        self.total = self.total_exponent = 0
        for i in range(self.rows):
            self.move_to(&row, i, cell)
            if self.has_own_odds:
                self.work_out_odds(i, cell)
            row.own_begin = self.leaving(i) * unit
            row.corner = row.diagonal[row.first - 1] if i and row.first > self.band.first[i - 1] else 0
            sce_pair_forward(self.avx2, &row, self.own_gaps, powers, sums)
            cell += row.stop - row.first
            ended += <double>sums[1] * self.leaving(self.rows - 1 - i)
            bits = rough_log2(sums[0]) + exponent if sums[0] else last_bits
            self.gains[i], last_bits = (bits - last_bits) * M_LN2, bits
            self.exponents[i], change = exponent, rescaling(sums[0], exponent)
            row.rescale = 1
            if change or i == self.rows - 1:
                self.add_to_total(ended, exponent)
                exponent += change
                ended, unit, row.rescale = 0, ldexp(1, -exponent), ldexp(1, -change)

    cdef void add_to_total(self, double weight, int exponent) noexcept nogil:
        cdef int top = max(exponent, self.total_exponent)
        self.total = ldexp(self.total, self.total_exponent - top) + ldexp(weight, exponent - top)
        self.total_exponent = top

    cdef void backward(self, Py_ssize_t cells) noexcept nogil:
        """Each row is scaled as the inverse of the forward one. The matches are listed from the end of their room."""
        cdef Py_ssize_t i, k, listed, at = self.places.shape[0], cell = cells - LANES
        cdef SceRow row = self.fresh_row()
        cdef ScePowers powers[2]
        cdef double unit = 0
        cdef bint is_last
        sce_powers(self.own_gaps.short_extend, False, &powers[0])
        sce_powers(self.own_gaps.long_extend, False, &powers[1])
        for i in range(self.rows - 1, -1, -1):
            cell -= self.band.stop[i] - self.band.first[i]
            self.move_to(&row, i, cell)
            is_last, row.rescale = i == self.rows - 1, 1
            if is_last or self.exponents[i] != self.exponents[i + 1]:
                unit = min(ldexp(1 / max(self.total, 1e-300), self.exponents[i] - self.total_exponent), 1e30)
                row.rescale = 1 if is_last else ldexp(1, self.exponents[i] - self.exponents[i + 1])
            row.own_end = self.leaving(self.rows - 1 - i) * unit
            row.corner = row.diagonal[row.stop] if not is_last and row.stop < self.band.stop[i + 1] else 0
            listed = sce_pair_backward(self.avx2, &row, self.own_gaps, powers, self.least, &self.likely[0])
            for k in range(min(listed, at)):
                at -= 1
                self.places[at, 0], self.places[at, 1] = i, self.likely[k]
                self.probabilities[at] = min(row.matches[self.likely[k] - row.first], 1)
        self.count = self.places.shape[0] - at

    cdef double mean_odds(self) noexcept nogil:
        cdef Py_ssize_t k, a, b, kinds = self.odds.shape[1]
        cdef double counts[2][MOST_KINDS + 1]
        cdef double total = 1, pairs = 1  # even odds, if all residues are ambiguous
        memset(counts, 0, sizeof(counts))
        for k in range(self.rows):
            counts[0][min(self.queries.codes[self.query_start + k], kinds)] += 1
        for k in range(self.columns):
            counts[1][min(self.targets.codes[self.target_start + k], kinds)] += 1
        for a in range(kinds):
            for b in range(kinds):
                total += counts[0][a] * counts[1][b] * self.odds[self.level, a, b]
                pairs += counts[0][a] * counts[1][b]
        return total / pairs

    cdef void sum_up(self) noexcept nogil:
        cdef Py_ssize_t i, j, k, related = 0
        cdef bint is_unknown
        mark_related(&self.gains[0], self.rows, self.bar + log(self.mean_odds()), &self.related_rows[0])
        self.certain = self.gain = 0
        for i in range(self.rows):
            if self.related_rows[i]:
                self.gain, related = self.gain + self.gains[i], related + 1
        self.gain /= max(related, LEAST_RELATED)
        for i in range(1, self.rows):
            if self.related_rows[i] and not self.related_rows[i - 1]:
                memset(&self.related_rows[max(i - LAG, 0)], True, min(i, LAG))
        for k in range(self.places.shape[0] - self.count, self.places.shape[0]):
            # A run of N gains nothing, but may well be related.
            i, j = self.query_start + self.places[k, 0], self.target_start + self.places[k, 1]
            is_unknown = max(self.queries.codes[i], self.targets.codes[j]) >= self.odds.shape[1]
            self.related_matches[k] = is_unknown or self.related_rows[self.places[k, 0]]
            self.certain += self.probabilities[k] * self.probabilities[k]


cdef inline double rough_log2(float value) noexcept nogil:
    """Within 0.09: a float's bits are its exponent and then, nearly, the rest of its logarithm."""
    cdef int32_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits / 8388608.0 - 127


cdef inline Py_ssize_t rounded_up(Py_ssize_t positions) noexcept nogil:
    return (positions + LANES - 1) // LANES * LANES


cdef inline int rescaling(float total, int exponent) noexcept nogil:
    """The power of 2 to divide a row by, if its total has strayed from 1e18. Far smaller weights must fit beside it."""
    cdef int change
    if total < 1e24 and (total > 1e12 or exponent == 0):
        return 0
    frexp(total * 1e-18, &change)
    return max(change, -exponent, -60)
