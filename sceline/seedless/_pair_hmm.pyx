"""How likely each residue of a sequence is to match each position of a profile. Twin: tests/reference_pairs.py."""

from libc.math cimport frexp, ldexp, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

from ..engine._simd cimport sce_flush_denormals, sce_has_avx2, sce_restore_denormals


cdef extern from "pair_hmm.h" nogil:
    enum:
        LANES "SCE_LANES"
    ctypedef struct SceGaps:
        float short_open, short_extend, long_open, long_extend
    void sce_pair_forward(bint, const float *, const float *, Py_ssize_t, SceGaps, const float *, const float *,
                          float *, float *, float *)
    void sce_pair_backward(bint, const float *, const float *, Py_ssize_t, SceGaps, const float *, const float *,
                           const float *, float, float *, float *, float *, int32_t *, Py_ssize_t *)

LONGEST = 2**16 - 1


cdef class PairHMM:
    """Compares sequences with profiles, 8 at a time. Not thread-safe: make one per thread.

    Profile k has the rows of `odds` from offsets[k] to offsets[k + 1]: those of matching each kind of residue.
    ends[n] is the weight of leaving n positions out at one end of either side; the last one serves for any more.
    `gaps` is as in pair_hmm.h, and matches less likely than `least` are not reported.
    """

    cdef const float[:, ::1] odds
    cdef const float[::1] ends
    cdef const int64_t[::1] offsets
    cdef SceGaps gaps
    cdef float least
    cdef bint avx2
    cdef const uint8_t[::1] query
    cdef Py_ssize_t width, room
    cdef float[::1] lane_odds, lane_sites, matched, carry
    cdef int32_t[:, ::1] exponents  # per row of `matched`, the power of 2 that it has been divided by
    cdef int32_t[::1] likely
    cdef uint16_t[:, :, ::1] places
    cdef float[:, ::1] probabilities
    cdef Py_ssize_t counts[LANES]
    cdef double totals[LANES]  # of all paths: these times 2 to the `total_exponents`
    cdef int total_exponents[LANES]

    def __init__(self, odds, offsets, gaps, ends, float least, bint portable=False):
        self.odds, self.offsets, self.ends = odds, offsets, ends
        lengths = np.diff(offsets)
        if offsets[0] or not 0 < lengths.min() <= lengths.max() <= LONGEST:
            raise ValueError(f"each profile needs 1 to {LONGEST} positions")
        if len(odds) != lengths.sum() or not len(ends) or not 0.001 <= least <= 1:
            raise ValueError("each position needs odds, the ends a weight, and `least` must be from 0.001 to 1")
        self.gaps = SceGaps(gaps[0], gaps[1], gaps[2], gaps[3])
        self.least, self.avx2, longest = least, sce_has_avx2() and not portable, lengths.max()
        self.room = longest * <Py_ssize_t>(1 / least + 1)
        self.lane_odds = np.empty((odds.shape[1] + 1) * longest * LANES, np.float32)
        self.lane_sites, self.carry = np.empty((2, longest * 3 * LANES), np.float32)
        self.matched, self.likely = np.empty(0, np.float32), np.empty(longest + 1, np.int32)
        self.places = np.empty((LANES, self.room, 2), np.uint16)
        self.probabilities = np.empty((LANES, self.room), np.float32)

    def compare(self, const uint8_t[::1] codes not None, targets):
        """For each of these profiles: likely pairs of a residue and a position, their probabilities, and a score.

        The score is the log of the odds of all paths. The longest of every 8 targets sets the time.
        """
        cdef const int64_t[::1] chosen = np.ascontiguousarray(targets, np.int64)
        cdef Py_ssize_t first, lane, lanes
        cdef unsigned denormals
        if not 0 < codes.shape[0] <= LONGEST:
            raise ValueError(f"the sequence needs 1 to {LONGEST} residues")
        if not 0 <= np.min(chosen, initial=0) <= np.max(chosen, initial=0) < self.offsets.shape[0] - 1:
            raise ValueError("there is no such profile")
        self.query, self.exponents = codes, np.empty((codes.shape[0], LANES), np.int32)
        found, places, probabilities = [], np.asarray(self.places), np.asarray(self.probabilities)
        for first in range(0, chosen.shape[0], LANES):
            lanes = min(chosen.shape[0] - first, LANES)
            with nogil:
                self.interleave(&chosen[first], lanes)
            if codes.shape[0] * self.width * LANES > self.matched.shape[0]:
                self.matched = np.empty(codes.shape[0] * self.width * LANES * 3 // 2, np.float32)
            with nogil:
                denormals = sce_flush_denormals()
                self.forward()
                self.backward()
                sce_restore_denormals(denormals)
            for lane in range(lanes):
                count, score = self.counts[lane], log(self.totals[lane]) + self.total_exponents[lane] * log(2)
                found.append((places[lane, :count].copy(), probabilities[lane, :count].copy(), score))
        return found

    cdef void interleave(self, const int64_t *targets, Py_ssize_t lanes) noexcept nogil:
        """Lay the targets side by side. One more kind of residue, with even odds, is for all ambiguous ones."""
        cdef Py_ssize_t lane, j, a, start, length, width = 0, kinds = self.odds.shape[1]
        for lane in range(lanes):
            width = max(width, self.offsets[targets[lane] + 1] - self.offsets[targets[lane]])
        memset(&self.lane_odds[0], 0, (kinds + 1) * width * LANES * sizeof(float))
        memset(&self.lane_sites[0], 0, width * 2 * LANES * sizeof(float))
        for lane in range(lanes):
            start = self.offsets[targets[lane]]
            length = self.offsets[targets[lane] + 1] - start
            for j in range(length):
                for a in range(kinds):
                    self.lane_odds[(a * width + j) * LANES + lane] = self.odds[start + j, a]
                self.lane_odds[(kinds * width + j) * LANES + lane] = 1
                self.lane_sites[2 * j * LANES + lane] = self.leaving(j)
                self.lane_sites[(2 * j + 1) * LANES + lane] = self.leaving(length - 1 - j)
        self.width = width

    cdef inline float leaving(self, Py_ssize_t positions) noexcept nogil:
        return self.ends[min(positions, self.ends.shape[0] - 1)]

    cdef inline const float *odds_of(self, Py_ssize_t residue) noexcept nogil:
        return &self.lane_odds[min(self.query[residue], self.odds.shape[1]) * self.width * LANES]

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t i, lane
        cdef float begin[LANES]
        cdef float shrink[LANES]
        cdef float sums[2 * LANES]
        cdef int exponent[LANES]
        cdef int top
        memset(&self.carry[0], 0, self.width * 3 * LANES * sizeof(float))
        for lane in range(LANES):
            exponent[lane], shrink[lane], self.totals[lane], self.total_exponents[lane] = 0, 1, 0, 0
        for i in range(self.query.shape[0]):
            for lane in range(LANES):
                begin[lane] = scaled(self.leaving(i), -exponent[lane])
            sce_pair_forward(self.avx2, self.odds_of(i), &self.lane_sites[0], self.width, self.gaps, begin, shrink,
                             &self.carry[0], &self.matched[i * self.width * LANES], sums)
            for lane in range(LANES):
                self.exponents[i, lane], top = exponent[lane], max(exponent[lane], self.total_exponents[lane])
                self.totals[lane] = scaled(self.totals[lane], self.total_exponents[lane] - top) + scaled(
                    <double>sums[LANES + lane] * self.leaving(self.query.shape[0] - 1 - i), exponent[lane] - top)
                self.total_exponents[lane] = top
                shrink[lane] = rescaling(sums[lane], &exponent[lane])

    cdef void backward(self) noexcept nogil:
        cdef Py_ssize_t i, k, lane, listed
        cdef float end[LANES]
        cdef float shrink[LANES]
        cdef float scale[LANES]
        cdef float sums[LANES]
        cdef int exponent[LANES]
        cdef float probability
        cdef float *row
        memset(&self.carry[0], 0, self.width * 3 * LANES * sizeof(float))
        for lane in range(LANES):
            exponent[lane], shrink[lane], self.counts[lane] = 0, 1, 0
        for i in range(self.query.shape[0] - 1, -1, -1):
            row = &self.matched[i * self.width * LANES]
            for lane in range(LANES):
                end[lane] = scaled(self.leaving(self.query.shape[0] - 1 - i), -exponent[lane])
                scale[lane] = min(1e25, scaled(1 / max(self.totals[lane], 1e-200),
                                               self.exponents[i, lane] + exponent[lane] - self.total_exponents[lane]))
            sce_pair_backward(self.avx2, self.odds_of(i), &self.lane_sites[0], self.width, self.gaps, end, shrink,
                              scale, self.least, &self.carry[0], row, sums, &self.likely[0], &listed)
            for lane in range(LANES):
                shrink[lane] = rescaling(sums[lane], &exponent[lane])
                for k in range(listed):
                    probability = row[self.likely[k] * LANES + lane]
                    if probability > self.least and self.counts[lane] < self.room:
                        self.places[lane, self.counts[lane], 0] = i
                        self.places[lane, self.counts[lane], 1] = self.likely[k]
                        self.probabilities[lane, self.counts[lane]] = min(probability, 1)
                        self.counts[lane] += 1


cdef inline double scaled(double value, int exponent) noexcept nogil:
    return ldexp(value, exponent) if exponent else value


cdef inline float rescaling(float total, int *exponent) noexcept nogil:
    """The power of 2 that brings a row back into the range of floats, if it has strayed. It joins the exponent."""
    cdef int change
    if total < 1e9 and (total > 1e3 or exponent[0] == 0):
        return 1
    frexp(total * 1e-6, &change)
    change = max(change, -exponent[0], -60)
    exponent[0] += change
    return ldexp(1, -change)
