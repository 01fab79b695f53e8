/* One row of the forward and of the backward sum of a pair HMM, for one query and 8 targets side by side.
 * All numbers are odds, not logarithms. A gap is short or long, and in the query or in the target. */
#ifndef SCELINE_PAIR_HMM_H
#define SCELINE_PAIR_HMM_H

#include "simd.h"

enum { SCE_LANES = 8 };
typedef struct { float short_open, short_extend, long_open, long_extend; } SceGaps;
/* What a row leaves for the next, per target position. */
typedef struct { sce_f8 diagonal, short_gap, long_gap; } SceCarry;
/* Per position of the targets, the weights of beginning and of ending there. */
typedef struct { sce_f8 begin, end; } SceSites;

/* matched[j] is the weight of the paths up to a match at j. `carry` is first multiplied by `shrink`.
 * `sums` gets the row's total, and then that of the paths that end in it. */
SCE_INLINE void sce_pair_forward_body(const float *odds, const float *sites, ptrdiff_t count, SceGaps gaps,
                                      const float *begin, const float *shrink, float *carry, float *matched,
                                      float *sums) {
    const sce_f8 first = *(const sce_f8 *)begin, factor = *(const sce_f8 *)shrink;
    sce_f8 diagonal = {0}, short_left = {0}, long_left = {0}, total = {0}, ending = {0};
    for (ptrdiff_t j = 0; j < count; j++) {
        const SceSites *site = (const SceSites *)sites + j;
        SceCarry *above = (SceCarry *)carry + j;
        sce_f8 match = ((const sce_f8 *)odds)[j] * (first * site->begin + diagonal);
        sce_f8 short_above = above->short_gap * factor, long_above = above->long_gap * factor;
        sce_f8 any = match + (short_above + long_above) + (short_left + long_left);
        sce_f8 short_new = match * gaps.short_open, long_new = match * gaps.long_open;
        diagonal = above->diagonal * factor;
        above->diagonal = any;
        above->short_gap = short_new + short_above * gaps.short_extend;
        above->long_gap = long_new + long_above * gaps.long_extend;
        short_left = short_new + short_left * gaps.short_extend;
        long_left = long_new + long_left * gaps.long_extend;
        ((sce_f8 *)matched)[j] = match;
        total += any;
        ending += match * site->end;
    }
    ((sce_f8 *)sums)[0] = total;
    ((sce_f8 *)sums)[1] = ending;
}
SCE_DISPATCH(sce_pair_forward,
             (const float *odds, const float *sites, ptrdiff_t count, SceGaps gaps, const float *begin,
              const float *shrink, float *carry, float *matched, float *sums),
             (odds, sites, count, gaps, begin, shrink, carry, matched, sums))

/* Multiplies matched[j] by the weight of the paths on from there, and by `scale`, which makes it a probability.
 * Lists the positions at which a lane exceeds `least`. */
SCE_INLINE void sce_pair_backward_body(const float *odds, const float *sites, ptrdiff_t count, SceGaps gaps,
                                       const float *end, const float *shrink, const float *scale, float least,
                                       float *carry, float *matched, float *sums, int32_t *likely, ptrdiff_t *found) {
    const sce_f8 last = *(const sce_f8 *)end, factor = *(const sce_f8 *)shrink, normal = *(const sce_f8 *)scale;
    sce_f8 diagonal = {0}, short_right = {0}, long_right = {0}, total = {0};
    ptrdiff_t listed = 0;
    for (ptrdiff_t j = count - 1; j >= 0; j--) {
        const SceSites *site = (const SceSites *)sites + j;
        SceCarry *below = (SceCarry *)carry + j;
        sce_f8 short_below = below->short_gap * factor, long_below = below->long_gap * factor;
        sce_f8 gapped = (short_below + short_right) * gaps.short_open + (long_below + long_right) * gaps.long_open;
        sce_f8 onward = last * site->end + diagonal + gapped;
        below->short_gap = diagonal + short_below * gaps.short_extend;
        below->long_gap = diagonal + long_below * gaps.long_extend;
        short_right = diagonal + short_right * gaps.short_extend;
        long_right = diagonal + long_right * gaps.long_extend;
        diagonal = below->diagonal * factor;
        below->diagonal = ((const sce_f8 *)odds)[j] * onward;
        total += onward + long_below;
        sce_f8 probability = ((sce_f8 *)matched)[j] * normal * onward, lack = least - probability;
        ((sce_f8 *)matched)[j] = probability;
        uint64_t signs[4];
        memcpy(signs, &lack, sizeof signs);
        likely[listed] = (int32_t)j;
        listed += ((signs[0] | signs[1] | signs[2] | signs[3]) & 0x8000000080000000u) != 0;
    }
    *(sce_f8 *)sums = total;
    *found = listed;
}
SCE_DISPATCH(sce_pair_backward,
             (const float *odds, const float *sites, ptrdiff_t count, SceGaps gaps, const float *end,
              const float *shrink, const float *scale, float least, float *carry, float *matched, float *sums,
              int32_t *likely, ptrdiff_t *found),
             (odds, sites, count, gaps, end, shrink, scale, least, carry, matched, sums, likely, found))

#endif
