"""The pair HMM: how likely each residue of one sequence is to match each residue of another.

The query's residues are the rows of the matrix, and the target's its columns. pair_hmm.h has the inner loops, and
tests/reference/pairs.py a plain version.
"""

cimport cython
from libc.math cimport M_LN2, exp, frexp, ldexp, log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from ...engine._simd cimport sce_flush_denormals, sce_restore_denormals
from ._band cimport Band
from ._stretches cimport mark_related

import numpy as np

from ...engine._processor import uses_avx2
from .pair_comparison import Comparison


cdef extern from "pair_hmm.h" nogil:
    enum:
        LANES "SCE_LANES"
    ctypedef struct SceGaps:
        float short_open, short_extend, long_open, long_extend, long_switch
    ctypedef struct SceRow:
        Py_ssize_t first, stop
        const float *odds
        const float *open_factors
        const float *begins
        const float *ends
        float own_open_factor, own_begin, own_end, rescale, corner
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
    TRAITS = 4  # of each residue's context
    MAX_KINDS = 32  # of residue
    KINDS_PER_STEP = 4  # that `sce_mix_odds` takes at once
    GAP_ODDS = 5  # the fields of SceGaps
    MIN_RELATED_RESIDUES = 50  # that a gain is spread over, so that a short stretch of chance does not look close
    GAIN_LAG = 10  # rows. A related stretch gains only once its path outweighs all those of chance.
    # The room for a pair's matches: so many for each residue, and so many more.
    MATCHES_PER_RESIDUE = 8
    SPARE_MATCHES = 1_000_000
    MAX_UPSCALING_BITS = 60  # from one row to the next
    FLOAT_MANTISSA_BITS = 23
    FLOAT_EXPONENT_BIAS = 127

cdef enum:
    # The lines of `PairHMM.by_position`. CONTEXT has one for each trait, and ODDS one for each kind of residue.
    OPEN_FACTORS, BEGINS, ENDS, DIAGONAL, SHORT_GAP, LONG_GAP, CONTEXT
    ODDS = CONTEXT + TRAITS

# In nats, the most that the longest leap between two anchors may cost, so that floats can hold its weight.
cdef double MAX_LEAP_COST = 30
cdef double LOWEST_MIN_PROBABILITY = 0.001
# A row whose total leaves this range is scaled to about 1e18. Far smaller weights must fit in floats beside it.
cdef double MIN_ROW_TOTAL = 1e12, MAX_ROW_TOTAL = 1e24, INVERSE_USUAL_ROW_TOTAL = 1e-18
cdef double MIN_TOTAL = 1e-300  # of all paths, against dividing by 0
cdef double MAX_BACKWARD_UNIT = 1e30  # so that it fits in a float


cdef class PreparedSequences:
    """Sequences end to end, as the pair HMM takes them. Sequence k has the codes from offsets[k] to offsets[k + 1].

    `open_factors` has the factor on opening a gap after each residue. With `shares`, each position is a profile: it
    has the share of each kind of residue there. With `context`, it has 4 traits of its surroundings: the odds of a
    match are multiplied by 1 plus the dot product of the two residues' traits, which must exceed -1.
    """

    cdef readonly const uint8_t[::1] codes
    cdef readonly const int64_t[::1] offsets
    cdef readonly const float[::1] open_factors
    cdef readonly const float[:, ::1] shares, context

    def __init__(self, codes, offsets, open_factors, shares=None, context=None):
        self.codes = codes
        self.offsets = offsets
        self.open_factors = open_factors
        self.shares = shares
        self.context = context
        residues = offsets[len(offsets) - 1]
        if offsets[0] or (np.diff(offsets) <= 0).any() or not residues == len(codes) == len(open_factors):
            raise ValueError("each sequence needs a residue, and each residue an openness")
        if shares is not None and len(shares) != len(codes):
            raise ValueError("each residue needs its shares")
        if context is not None and context.shape != (len(codes), TRAITS):
            raise ValueError(f"each residue needs {TRAITS} traits")

    def __reduce__(self):
        tables = [self.codes, self.offsets, self.open_factors, self.shares, self.context]
        return PreparedSequences, tuple(None if table is None else np.asarray(table) for table in tables)


@cython.final
cdef class PairHMM:
    """Compares queries with targets, within a band. Not thread-safe: make one per thread.

    There are scores for several levels of identity, and that of a pair's anchors chooses among them.
    `odds` is (levels, kinds, kinds), and `gaps` has a SceGaps per level. ends[level, n] is the weight of leaving n
    residues out at one end of either sequence; the last one serves for any more.
    Matches below `min_probability` are not reported. A related stretch gains `related_gain` nats per residue more
    than the log of the mean odds of the two sequences' residues, which a like bias in composition raises.
    """

    cdef const float[:, :, ::1] odds
    cdef const float[:, ::1] gaps, ends
    cdef float min_probability, related_gain
    cdef bint avx2
    cdef Band band
    # The pair that is being compared.
    cdef PreparedSequences queries, targets
    cdef Py_ssize_t query_start, target_start, rows, columns, level
    cdef Py_ssize_t stride  # the columns, rounded up to whole vectors
    cdef SceGaps level_gaps
    cdef bint has_context
    cdef bint stores_odds  # each cell's odds are computed and kept in `mixed_odds`, rather than looked up
    # Its results.
    cdef double total  # the weight of all paths is this times 2 to the `total_exponent`
    cdef int total_exponent
    cdef Py_ssize_t count  # of the likely matches
    cdef double expected_correct, gain  # as in Comparison
    # Buffers that are kept from pair to pair.
    cdef float[::1] by_position  # lines of `stride` floats, with an entry per residue of the target
    cdef float[::1] matches, mixed_odds  # per cell of the band
    cdef int32_t[::1] exponents  # per row of `matches`, the power of 2 that it has been divided by
    cdef float[::1] gains  # per row, the nats that it adds to the weight of the paths
    cdef uint8_t[::1] related_rows
    cdef int32_t[::1] likely  # the columns of one row's likely matches
    # Per likely match, as in Comparison. Only the last `count` entries are filled.
    cdef int32_t[:, ::1] places
    cdef float[::1] probabilities
    cdef uint8_t[::1] related_matches

    def __init__(self, odds, gaps, ends, Band band not None, float min_probability, float related_gain):
        self.odds = odds
        self.gaps = gaps
        self.ends = ends
        self.band = band
        levels, kinds = len(odds), odds.shape[1]
        if odds.shape[2] != kinds or kinds % KINDS_PER_STEP or kinds > MAX_KINDS:
            raise ValueError(f"the odds must be square, for a multiple of 4 kinds of residue up to {MAX_KINDS}")
        if gaps.shape != (levels, GAP_ODDS) or len(ends) != levels or not ends.size:
            raise ValueError("each level needs five gap odds and the weights of the ends")
        if not LOWEST_MIN_PROBABILITY <= min_probability <= 1:
            raise ValueError("`min_probability` must be from 0.001 to 1")
        self.min_probability = min_probability
        self.related_gain = related_gain
        self.avx2 = uses_avx2()
        self.by_position = self.matches = self.mixed_odds = self.probabilities = np.empty(0, np.float32)
        self.exponents = self.likely = np.empty(0, np.int32)
        self.places = np.empty((0, 2), np.int32)

    def compare(self, PreparedSequences queries not None, Py_ssize_t query, PreparedSequences targets not None,
                Py_ssize_t target):
        """The Comparison of sequence number `query` of the queries with number `target` of the targets."""
        cdef Py_ssize_t cells
        cdef unsigned denormals
        if not (0 <= query < queries.offsets.shape[0] - 1 and 0 <= target < targets.offsets.shape[0] - 1):
            raise ValueError("there is no such sequence")
        if any(side.shares is not None and side.shares.shape[1] != self.odds.shape[1] for side in (queries, targets)):
            raise ValueError("a profile needs a share for each kind of residue")
        self.queries = queries
        self.targets = targets
        self.query_start = queries.offsets[query]
        self.target_start = targets.offsets[target]
        self.rows = queries.offsets[query + 1] - self.query_start
        self.columns = targets.offsets[target + 1] - self.target_start
        self.stride = rounded_up(self.columns)
        self.has_context = queries.context is not None and targets.context is not None
        self.stores_odds = self.has_context or queries.shares is not None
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
            self.find_related_rows()
            self.summarize_matches()
            sce_restore_denormals(denormals)
        found = slice(self.places.shape[0] - self.count, None)
        return Comparison(
            places=self.places.base[found].copy(),
            probabilities=self.probabilities.base[found].copy(),
            is_related=self.related_matches.base[found].astype(bool),
            score=log(max(self.total, MIN_TOTAL)) + self.total_exponent * M_LN2,
            gain=self.gain,
            expected_correct=self.expected_correct,
        )

    cdef void reserve_positions(self):
        """Grow the buffers whose size goes by the length of the sequences."""
        cdef Py_ssize_t longest = max(self.rows, self.stride)
        if longest <= self.exponents.shape[0]:
            return
        self.band.reserve(longest)
        self.by_position = np.empty((ODDS + self.odds.shape[1] + 1) * longest, np.float32)
        self.exponents = np.empty(longest, np.int32)
        self.likely = np.empty(longest + 1, np.int32)
        self.gains = np.empty(longest, np.float32)
        self.related_rows = np.empty(longest, np.uint8)
        # The probabilities of a row add up to 1 at most, but in long sequences nearly all rows have one match.
        room = min(longest * <Py_ssize_t>(1 / self.min_probability + 1), MATCHES_PER_RESIDUE * longest + SPARE_MATCHES)
        self.places = np.empty((room, 2), np.int32)
        self.probabilities = np.empty(room, np.float32)
        self.related_matches = np.empty(room, np.uint8)

    cdef void reserve_cells(self, Py_ssize_t cells):
        """Grow the buffers that have an entry per cell of the band, with a quarter to spare."""
        if cells > self.matches.shape[0]:
            self.matches = None  # frees the old room first
            self.matches = np.empty(cells + cells // 4, np.float32)
        if self.stores_odds and cells > self.mixed_odds.shape[0]:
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
        """Take the scores that are nearest to the identity of the anchors."""
        self.level = <Py_ssize_t>(self.band.identity * (self.odds.shape[0] - 1) + 0.5)
        self.level_gaps = (<const SceGaps *>&self.gaps[self.level, 0])[0]
        cdef double min_long_extend = exp(-MAX_LEAP_COST / max(self.band.longest_leap, 1))
        self.level_gaps.long_extend = max(self.level_gaps.long_extend, min_long_extend)

    cdef inline float *line(self, Py_ssize_t which) noexcept nogil:
        return &self.by_position[which * self.stride]

    cdef inline float end_weight(self, Py_ssize_t residues) noexcept nogil:
        """The weight of leaving so many residues out at one end of a sequence."""
        return self.ends[self.level, min(residues, self.ends.shape[1] - 1)]

    cdef void lay_out_target(self) noexcept nogil:
        """Fill `by_position`. An ambiguous residue has even odds with any other."""
        cdef Py_ssize_t j, trait, kind, other, kinds = self.odds.shape[1], stride = self.stride
        cdef const float *table = &self.odds[self.level, 0, 0]
        cdef float *odds = self.line(ODDS)
        cdef float mixed[MAX_KINDS]
        cdef uint8_t code
        memset(self.line(0), 0, (ODDS + kinds + 1) * stride * sizeof(float))
        for j in range(self.columns):
            self.line(OPEN_FACTORS)[j] = self.targets.open_factors[self.target_start + j]
            self.line(BEGINS)[j] = self.end_weight(j)
            self.line(ENDS)[j] = self.end_weight(self.columns - 1 - j)
            odds[kinds * stride + j] = 1
            if self.has_context:
                for trait in range(TRAITS):
                    self.line(CONTEXT + trait)[j] = self.targets.context[self.target_start + j, trait]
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

    cdef SceRow new_row(self) noexcept nogil:
        """The state in which the forward and the backward sum start: no path has reached any cell."""
        cdef SceRow row
        memset(&row, 0, sizeof(row))
        row.open_factors, row.begins, row.ends = self.line(OPEN_FACTORS), self.line(BEGINS), self.line(ENDS)
        row.diagonal, row.short_gap, row.long_gap = self.line(DIAGONAL), self.line(SHORT_GAP), self.line(LONG_GAP)
        memset(row.diagonal, 0, (CONTEXT - DIAGONAL) * self.stride * sizeof(float))
        row.rescale = 1
        return row

    cdef inline void move_to(self, SceRow *row, Py_ssize_t i, Py_ssize_t cell) noexcept nogil:
        """Point `row` at the query's residue i, whose stored cells start at `cell`."""
        row.first, row.stop = self.band.first[i], self.band.stop[i]
        row.matches = &self.matches[cell]
        row.own_open_factor = self.queries.open_factors[self.query_start + i]
        row.odds = &self.mixed_odds[cell] - row.first if self.stores_odds else self.odds_of_residue(i)

    cdef inline const float *odds_of_residue(self, Py_ssize_t i) noexcept nogil:
        """The odds of matching the query's residue i with each position of the target."""
        return self.line(ODDS + min(self.queries.codes[self.query_start + i], self.odds.shape[1]))

    cdef inline void compute_odds(self, Py_ssize_t i, Py_ssize_t cell) noexcept nogil:
        """Store the odds of row i from `cell` on, for a query that is a profile or has a context."""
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
        """Fill `matches` with the weight of the paths up to each match, and set `total`, `exponents` and `gains`."""
        cdef Py_ssize_t i, cell = 0
        cdef SceRow row = self.new_row()
        cdef ScePowers powers[2]
        cdef float sums[2]
        cdef float row_total, ending_in_row
        cdef int exponent = 0, change
        cdef double unit = 1  # 2 to the -exponent
        cdef double ended = 0  # the weight of the paths that have ended since the exponent changed
        cdef double bits, last_bits = 0  # the log2 of the weight of this row, and of the one before
        sce_powers(self.level_gaps.short_extend, True, &powers[0])
        sce_powers(self.level_gaps.long_extend, True, &powers[1])
        self.total = self.total_exponent = 0
        for i in range(self.rows):
            self.move_to(&row, i, cell)
            if self.stores_odds:
                self.compute_odds(i, cell)
            row.own_begin = self.end_weight(i) * unit
            row.corner = row.diagonal[row.first - 1] if i and row.first > self.band.first[i - 1] else 0
            sce_pair_forward(self.avx2, &row, self.level_gaps, powers, sums)
            row_total, ending_in_row = sums[0], sums[1]
            cell += row.stop - row.first
            ended += <double>ending_in_row * self.end_weight(self.rows - 1 - i)

            bits = rough_log2(row_total) + exponent if row_total else last_bits
            self.gains[i] = (bits - last_bits) * M_LN2
            last_bits = bits

            self.exponents[i] = exponent
            change = rescaling_exponent(row_total, exponent)
            row.rescale = 1
            if change or i == self.rows - 1:
                self.add_to_total(ended, exponent)
                ended = 0
                exponent += change
                unit = ldexp(1, -exponent)
                row.rescale = ldexp(1, -change)

    cdef void add_to_total(self, double weight, int exponent) noexcept nogil:
        """Add `weight` times 2 to the `exponent` to the weight of all paths."""
        cdef int top = max(exponent, self.total_exponent)
        self.total = ldexp(self.total, self.total_exponent - top) + ldexp(weight, exponent - top)
        self.total_exponent = top

    cdef void backward(self, Py_ssize_t cells) noexcept nogil:
        """Turn `matches` into posteriors, and list the likely ones from the end of `places` backwards.

        Each row is scaled as the inverse of the forward one, so that their product is a probability.
        """
        cdef Py_ssize_t i, k, listed, at = self.places.shape[0], cell = cells - LANES
        cdef SceRow row = self.new_row()
        cdef ScePowers powers[2]
        cdef double unit = 0  # what a weight of 1 is, in this row's scale and over the weight of all paths
        cdef bint is_last
        sce_powers(self.level_gaps.short_extend, False, &powers[0])
        sce_powers(self.level_gaps.long_extend, False, &powers[1])
        for i in range(self.rows - 1, -1, -1):
            cell -= self.band.stop[i] - self.band.first[i]
            self.move_to(&row, i, cell)
            is_last = i == self.rows - 1
            row.rescale = 1
            if is_last or self.exponents[i] != self.exponents[i + 1]:
                unit = ldexp(1 / max(self.total, MIN_TOTAL), self.exponents[i] - self.total_exponent)
                unit = min(unit, MAX_BACKWARD_UNIT)
                row.rescale = 1 if is_last else ldexp(1, self.exponents[i] - self.exponents[i + 1])
            row.own_end = self.end_weight(self.rows - 1 - i) * unit
            row.corner = row.diagonal[row.stop] if not is_last and row.stop < self.band.stop[i + 1] else 0
            listed = sce_pair_backward(self.avx2, &row, self.level_gaps, powers, self.min_probability, &self.likely[0])
            for k in range(min(listed, at)):
                at -= 1
                self.places[at, 0], self.places[at, 1] = i, self.likely[k]
                self.probabilities[at] = min(row.matches[self.likely[k] - row.first], 1)
        self.count = self.places.shape[0] - at

    cdef double mean_odds(self) noexcept nogil:
        """The mean odds of a match, over all pairs of a residue of the query and one of the target."""
        cdef Py_ssize_t k, a, b, kinds = self.odds.shape[1]
        cdef double query_counts[MAX_KINDS + 1]
        cdef double target_counts[MAX_KINDS + 1]
        cdef double total = 1, pairs = 1  # even odds, if all residues are ambiguous
        memset(query_counts, 0, sizeof(query_counts))
        memset(target_counts, 0, sizeof(target_counts))
        for k in range(self.rows):
            query_counts[min(self.queries.codes[self.query_start + k], kinds)] += 1
        for k in range(self.columns):
            target_counts[min(self.targets.codes[self.target_start + k], kinds)] += 1
        for a in range(kinds):
            for b in range(kinds):
                total += query_counts[a] * target_counts[b] * self.odds[self.level, a, b]
                pairs += query_counts[a] * target_counts[b]
        return total / pairs

    cdef void find_related_rows(self) noexcept nogil:
        """Set `related_rows`, and the mean `gain` along them."""
        cdef Py_ssize_t i, related_count = 0
        mark_related(&self.gains[0], self.rows, self.related_gain + log(self.mean_odds()), &self.related_rows[0])
        self.gain = 0
        for i in range(self.rows):
            if self.related_rows[i]:
                self.gain += self.gains[i]
                related_count += 1
        self.gain /= max(related_count, MIN_RELATED_RESIDUES)
        for i in range(1, self.rows):  # each stretch began some rows before it gained
            if self.related_rows[i] and not self.related_rows[i - 1]:
                memset(&self.related_rows[max(i - GAIN_LAG, 0)], True, min(i, GAIN_LAG))

    cdef void summarize_matches(self) noexcept nogil:
        """Set `related_matches` and `expected_correct`."""
        cdef Py_ssize_t i, j, k
        cdef bint is_ambiguous
        self.expected_correct = 0
        for k in range(self.places.shape[0] - self.count, self.places.shape[0]):
            # A run of N gains nothing, but may well be related.
            i, j = self.query_start + self.places[k, 0], self.target_start + self.places[k, 1]
            is_ambiguous = max(self.queries.codes[i], self.targets.codes[j]) >= self.odds.shape[1]
            self.related_matches[k] = is_ambiguous or self.related_rows[self.places[k, 0]]
            self.expected_correct += self.probabilities[k] * self.probabilities[k]


cdef inline double rough_log2(float value) noexcept nogil:
    """The log2 to within 0.09: a float's bits are its exponent and then, nearly, the rest of its logarithm."""
    cdef int32_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits / <double>(1 << FLOAT_MANTISSA_BITS) - FLOAT_EXPONENT_BIAS


cdef inline Py_ssize_t rounded_up(Py_ssize_t positions) noexcept nogil:
    """The next multiple of the vector width."""
    return (positions + LANES - 1) // LANES * LANES


cdef inline int rescaling_exponent(float total, int exponent) noexcept nogil:
    """The power of 2 to divide the next row by, if this one's total has left the range. `exponent` stays >= 0."""
    cdef int change
    if total < MAX_ROW_TOTAL and (total > MIN_ROW_TOTAL or exponent == 0):
        return 0
    frexp(total * INVERSE_USUAL_ROW_TOTAL, &change)
    return max(change, -exponent, -MAX_UPSCALING_BITS)
