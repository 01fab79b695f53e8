/* One row of the forward and of the backward sum of a pair HMM, 8 positions of the target at a time.
 * A row is a residue of the query. All numbers are odds, not logarithms. A gap is short or long, and runs down a
 * column or along a row. */
#ifndef SCELINE_PAIR_HMM_H
#define SCELINE_PAIR_HMM_H

#include "simd.h"

enum { SCE_LANES = 8 };
/* A match that weighs less is left out of both sums, so that the backward one cannot overflow. */
#define SCE_MIN_MATCH_WEIGHT 1e-30f

/* `long_switch` opens a long gap along the row straight after one down the column: a stretch that was replaced. */
typedef struct { float short_open, short_extend, long_open, long_extend, long_switch; } SceGaps;

/* The part of one row that lies in the band. Each array has an entry per position of the target. */
typedef struct {
    ptrdiff_t first, stop;                      /* multiples of SCE_LANES */
    const float *odds, *open_factors;           /* the odds of a match; and the factor on opening a gap after it */
    const float *begins, *ends;                 /* the weights of beginning and of ending at each position */
    float own_open_factor, own_begin, own_end;  /* the same three for the row's own residue */
    float rescale;                              /* multiplies what the previous row left */
    float corner;                               /* the previous row's `diagonal` just outside this row's band */
    float *diagonal, *short_gap, *long_gap;     /* what each row leaves for the next */
    float *matches;                             /* from `first` on */
} SceRow;

/* A compiler splits arithmetic on 8 lanes well for narrower hardware, but not shuffles. So without `avx2`, they are
 * spelled out on halves. */
typedef union { sce_f8 whole; sce_f4 half[2]; } SceHalves;
#if defined(__clang__) || __GNUC__ >= 12
#define SCE_PICK8 __builtin_shufflevector
#define SCE_PICK4 __builtin_shufflevector
#else
#define SCE_PICK8(a, b, ...) __builtin_shuffle(a, b, (sce_i8){__VA_ARGS__})
#define SCE_PICK4(a, b, ...) __builtin_shuffle(a, b, (sce_i4){__VA_ARGS__})
#endif
/* The 8 floats from array[j] on, as a vector. */
#define SCE_AT(array, j) (*(sce_f8 *)((array) + (j)))

/* Moves the lanes of `v` one place on, up or down. The free lane gets the last one of `before`. */
SCE_INLINE void sce_shift(int avx2, int up, const sce_f8 *before, sce_f8 *v) {
    SceHalves old = {*before}, now = {*v}, moved;
    if (avx2 && up) moved.whole = SCE_PICK8(*before, *v, 7, 8, 9, 10, 11, 12, 13, 14);
    else if (avx2) moved.whole = SCE_PICK8(*v, *before, 1, 2, 3, 4, 5, 6, 7, 8);
    else if (up) {
        moved.half[0] = SCE_PICK4(old.half[1], now.half[0], 3, 4, 5, 6);
        moved.half[1] = SCE_PICK4(now.half[0], now.half[1], 3, 4, 5, 6);
    } else {
        moved.half[0] = SCE_PICK4(now.half[0], now.half[1], 1, 2, 3, 4);
        moved.half[1] = SCE_PICK4(now.half[1], old.half[0], 1, 2, 3, 4);
    }
    *v = moved.whole;
}

/* The powers of a gap's extension that `sce_extend` needs, by lane. */
typedef struct { sce_f8 one_lane, two_lanes, other_half, last_vector; } ScePowers;

static inline void sce_powers(float extend, int up, ScePowers *powers) {
    float power[SCE_LANES + 1] = {1};
    for (int k = 0; k < SCE_LANES; k++) power[k + 1] = power[k] * extend;
    for (int k = 0; k < SCE_LANES; k++) {
        int lane = up ? k : SCE_LANES - 1 - k;
        powers->one_lane[lane] = k % 2 ? power[1] : 0;
        powers->two_lanes[lane] = k % 4 >= 2 ? power[k % 4 - 1] : 0;
        powers->other_half[lane] = k >= 4 ? power[k - 3] : 0;
        powers->last_vector[lane] = power[k + 1];
    }
}

/* gap[j] = opened[j] + extend * gap[j - 1], or with j + 1 if not `up`: a running sum, by doubling its reach.
 * `gap` comes in as the last vector's. */
SCE_INLINE void sce_extend(int avx2, int up, const ScePowers *powers, const sce_f8 *opened, sce_f8 *gap) {
    SceHalves sum = {*opened}, last = {*gap}, from;
/* These two set `from`: to the lanes a, b, c and d of each half of `sum`; and to lane k of `v` in every lane. */
#define SCE_IN_HALVES(a, b, c, d)                                                                   \
    if (avx2) from.whole = SCE_PICK8(sum.whole, sum.whole, a, b, c, d, a + 4, b + 4, c + 4, d + 4); \
    else for (int h = 0; h < 2; h++) from.half[h] = SCE_PICK4(sum.half[h], sum.half[h], a, b, c, d);
#define SCE_EVERYWHERE(v, k)                                                    \
    if (avx2) from.whole = SCE_PICK8(v.whole, v.whole, k, k, k, k, k, k, k, k); \
    else from.half[0] = from.half[1] = SCE_PICK4(v.half[k / 4], v.half[k / 4], k % 4, k % 4, k % 4, k % 4);
    if (up) { SCE_IN_HALVES(0, 0, 2, 2) } else { SCE_IN_HALVES(1, 1, 3, 3) }
    sum.whole += from.whole * powers->one_lane;
    if (up) { SCE_IN_HALVES(1, 1, 1, 1) } else { SCE_IN_HALVES(2, 2, 2, 2) }
    sum.whole += from.whole * powers->two_lanes;
    if (up) { SCE_EVERYWHERE(sum, 3) } else { SCE_EVERYWHERE(sum, 4) }
    sum.whole += from.whole * powers->other_half;
    if (up) { SCE_EVERYWHERE(last, 7) } else { SCE_EVERYWHERE(last, 0) }
    *gap = sum.whole + from.whole * powers->last_vector;
}

/* Floats of 0 or more are ordered as their bits are. This has all bits set in the lanes where a exceeds b. */
#define SCE_EXCEEDS(a, b) (((sce_i8)(b) - (sce_i8)(a)) >> 31)
#define SCE_SUM(v) (((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])))

/* Sets `matches` to the weight of the paths up to each match. `powers` are of the short and the long gap.
 * `sums` gets the row's total, and then that of the paths that end in it. */
SCE_INLINE void sce_pair_forward_body(int avx2, const SceRow *given, SceGaps gaps, const ScePowers *powers,
                                      float *sums) {
    const SceRow row = *given;
    const sce_f8 zero = {0}, min_match = zero + SCE_MIN_MATCH_WEIGHT;
    const float short_open = gaps.short_open * row.own_open_factor;
    const float long_open = gaps.long_open * row.own_open_factor;
    sce_f8 last_above = zero + row.corner, last_along = zero, short_along = zero, long_along = zero;
    sce_f8 total = zero, ending = zero;
    for (ptrdiff_t j = row.first; j < row.stop; j += SCE_LANES) {
        sce_f8 above = SCE_AT(row.diagonal, j), diagonal = above;
        sce_shift(avx2, 1, &last_above, &diagonal);
        last_above = above;
        sce_f8 match = SCE_AT(row.odds, j) * (row.own_begin * SCE_AT(row.begins, j) + diagonal * row.rescale);
        match = (sce_f8)((sce_i8)match & SCE_EXCEEDS(match, min_match));
        sce_f8 short_down = SCE_AT(row.short_gap, j) * row.rescale, long_down = SCE_AT(row.long_gap, j) * row.rescale;
        sce_f8 opening = match * SCE_AT(row.open_factors, j);
        sce_f8 short_new = opening * short_open, long_new = opening * long_open;
        sce_f8 long_start = long_new + long_down * gaps.long_switch;
        sce_extend(avx2, 1, powers, &short_new, &short_along);
        sce_extend(avx2, 1, powers + 1, &long_start, &long_along);
        sce_f8 along = short_along + long_along, arrived = along;
        sce_shift(avx2, 1, &last_along, &arrived);
        last_along = along;
        sce_f8 any = match + (short_down + long_down) + arrived;
        SCE_AT(row.diagonal, j) = any;
        SCE_AT(row.short_gap, j) = short_new + short_down * gaps.short_extend;
        SCE_AT(row.long_gap, j) = long_new + long_down * gaps.long_extend;
        SCE_AT(row.matches, j - row.first) = match;
        total += any;
        ending += match * SCE_AT(row.ends, j);
    }
    sums[0] = SCE_SUM(total);
    sums[1] = SCE_SUM(ending);
}

/* Multiplies `matches` by the weight of the paths on from each, which is scaled so as to give probabilities.
 * Lists in `likely`, from the right, the positions at which one exceeds `threshold`, and returns their number. */
SCE_INLINE ptrdiff_t sce_pair_backward_body(int avx2, const SceRow *given, SceGaps gaps, const ScePowers *powers,
                                            float threshold, int32_t *likely) {
    const SceRow row = *given;
    const sce_f8 zero = {0}, thresholds = zero + threshold;
    const float short_open = gaps.short_open * row.own_open_factor;
    const float long_open = gaps.long_open * row.own_open_factor;
    sce_f8 last_below = zero + row.corner, last_diagonal = zero, short_along = zero, long_along = zero;
    ptrdiff_t listed = 0;
    for (ptrdiff_t j = row.stop - SCE_LANES; j >= row.first; j -= SCE_LANES) {
        sce_f8 below = SCE_AT(row.diagonal, j), diagonal = below;
        sce_shift(avx2, 0, &last_below, &diagonal);
        last_below = below;
        diagonal *= row.rescale;
        sce_f8 leaving = diagonal;
        sce_shift(avx2, 0, &last_diagonal, &leaving);
        last_diagonal = diagonal;
        sce_extend(avx2, 0, powers, &leaving, &short_along);
        sce_extend(avx2, 0, powers + 1, &leaving, &long_along);
        sce_f8 short_down = SCE_AT(row.short_gap, j) * row.rescale, long_down = SCE_AT(row.long_gap, j) * row.rescale;
        sce_f8 gapped = (short_down + short_along) * short_open + (long_down + long_along) * long_open;
        sce_f8 onward = row.own_end * SCE_AT(row.ends, j) + diagonal + gapped * SCE_AT(row.open_factors, j);
        sce_f8 match = SCE_AT(row.matches, j - row.first);
        onward = (sce_f8)((sce_i8)onward & SCE_EXCEEDS(match, zero));
        SCE_AT(row.short_gap, j) = diagonal + short_down * gaps.short_extend;
        SCE_AT(row.long_gap, j) = diagonal + long_down * gaps.long_extend + long_along * gaps.long_switch;
        SCE_AT(row.diagonal, j) = SCE_AT(row.odds, j) * onward;
        sce_f8 probability = match * onward;
        SCE_AT(row.matches, j - row.first) = probability;
        union { sce_i8 lanes; uint64_t words[4]; } found = {SCE_EXCEEDS(probability, thresholds)};
        if (found.words[0] | found.words[1] | found.words[2] | found.words[3])
            for (int lane = SCE_LANES - 1; lane >= 0; lane--) {
                likely[listed] = (int32_t)(j + lane);
                /* Counting the entry only if it is likely, without a branch, which could not be predicted. */
                listed += row.matches[j - row.first + lane] > threshold;
            }
    }
    return listed;
}

SCE_AVX2 void sce_pair_forward_avx2(const SceRow *row, SceGaps gaps, const ScePowers *powers, float *sums) {
    sce_pair_forward_body(1, row, gaps, powers, sums);
}
static inline void sce_pair_forward(int avx2, const SceRow *row, SceGaps gaps, const ScePowers *powers, float *sums) {
    if (avx2) sce_pair_forward_avx2(row, gaps, powers, sums);
    else sce_pair_forward_body(0, row, gaps, powers, sums);
}
SCE_AVX2 ptrdiff_t sce_pair_backward_avx2(const SceRow *row, SceGaps gaps, const ScePowers *powers, float threshold,
                                          int32_t *likely) {
    return sce_pair_backward_body(1, row, gaps, powers, threshold, likely);
}
static inline ptrdiff_t sce_pair_backward(int avx2, const SceRow *row, SceGaps gaps, const ScePowers *powers,
                                          float threshold, int32_t *likely) {
    if (avx2) return sce_pair_backward_avx2(row, gaps, powers, threshold, likely);
    return sce_pair_backward_body(0, row, gaps, powers, threshold, likely);
}

/* odds[j] = the sum over the kinds of residue of shares[kind] * table[kind][j]. `kinds` is a multiple of 4. */
SCE_INLINE void sce_mix_odds_body(const float *shares, ptrdiff_t kinds, const float *table, ptrdiff_t stride,
                                  ptrdiff_t count, float *odds) {
    for (ptrdiff_t kind = 0; kind < kinds; kind += 4) {
        const float a = shares[kind], b = shares[kind + 1], c = shares[kind + 2], d = shares[kind + 3];
        const float *rows = table + kind * stride;
        for (ptrdiff_t j = 0; j < count; j += SCE_LANES) {
            sce_f8 sum = (a * SCE_AT(rows, j) + b * SCE_AT(rows + stride, j))
                         + (c * SCE_AT(rows + 2 * stride, j) + d * SCE_AT(rows + 3 * stride, j));
            if (kind) sum += SCE_AT(odds, j);
            SCE_AT(odds, j) = sum;
        }
    }
}
SCE_DISPATCH(sce_mix_odds,
             (const float *shares, ptrdiff_t kinds, const float *table, ptrdiff_t stride, ptrdiff_t count, float *odds),
             (shares, kinds, table, stride, count, odds))

/* result[j] = odds[j] * (1 + the sum over the 4 traits of own[trait] * traits[trait][j]). It may replace `odds`. */
SCE_INLINE void sce_add_context_body(const float *own, const float *traits, ptrdiff_t stride, ptrdiff_t count,
                                     const float *odds, float *result) {
    const float a = own[0], b = own[1], c = own[2], d = own[3];
    for (ptrdiff_t j = 0; j < count; j += SCE_LANES) {
        sce_f8 sum = (a * SCE_AT(traits, j) + b * SCE_AT(traits + stride, j))
                     + (c * SCE_AT(traits + 2 * stride, j) + d * SCE_AT(traits + 3 * stride, j));
        SCE_AT(result, j) = SCE_AT(odds, j) * (1 + sum);
    }
}
SCE_DISPATCH(sce_add_context,
             (const float *own, const float *traits, ptrdiff_t stride, ptrdiff_t count, const float *odds,
              float *result),
             (own, traits, stride, count, odds, result))

#endif
