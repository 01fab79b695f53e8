/* The inner loops of the two sweeps that give f and g, for one block of slots or patterns.
 * Per edge, `step` is P(target | source) and `back` is P(source | target). Per state, `later` is R and `earlier` is V
 * or U; _fields.pyx defines those. `parts` adds up g. */
#ifndef SCELINE_SWEEPS_H
#define SCELINE_SWEEPS_H

#include "simd.h"

#define SCE_BLOCK 16 /* slots per block: each state has a row of this many floats */
#define SCE_PARTS 4  /* partial sums per edge, added up once after the last block */

/* R(source) += P(target | source) R(target) */
SCE_INLINE void sce_pull_back_body(const int32_t *source, const int32_t *target, const float *step,
                                   ptrdiff_t edges, float *later) {
    for (ptrdiff_t e = edges - 1; e >= 0; e--) {
        sce_f8 *to = (sce_f8 *)(later + (ptrdiff_t)source[e] * SCE_BLOCK);
        const sce_f8 *from = (const sce_f8 *)(later + (ptrdiff_t)target[e] * SCE_BLOCK);
        float p = step[e];
        sce_f8 low = to[0] + from[0] * p, high = to[1] + from[1] * p;
        to[0] = low;
        to[1] = high;
    }
}
SCE_DISPATCH(sce_pull_back,
             (const int32_t *source, const int32_t *target, const float *step, ptrdiff_t edges, float *later),
             (source, target, step, edges, later))

/* V(target) += P(source | target) U(source), and g(edge) += U(source) . R(target) */
SCE_INLINE void sce_push_on_body(const int32_t *source, const int32_t *target, const float *back,
                                 ptrdiff_t edges, const float *later, float *earlier, float *parts) {
    for (ptrdiff_t e = 0; e < edges; e++) {
        const sce_f8 *u = (const sce_f8 *)(earlier + (ptrdiff_t)source[e] * SCE_BLOCK);
        const sce_f8 *r = (const sce_f8 *)(later + (ptrdiff_t)target[e] * SCE_BLOCK);
        sce_f8 *v = (sce_f8 *)(earlier + (ptrdiff_t)target[e] * SCE_BLOCK);
        sce_f8 low = u[0], high = u[1], dot = low * r[0] + high * r[1];
        float p = back[e];
        v[0] += low * p;
        v[1] += high * p;
        sce_f4 left = {dot[0], dot[1], dot[2], dot[3]}, right = {dot[4], dot[5], dot[6], dot[7]};
        *(sce_f4 *)(parts + e * SCE_PARTS) += left + right;
    }
}
SCE_DISPATCH(sce_push_on,
             (const int32_t *source, const int32_t *target, const float *back, ptrdiff_t edges,
              const float *later, float *earlier, float *parts),
             (source, target, back, edges, later, earlier, parts))

#define SCE_ROWS(base, state) ((sce_f8 *)(base + (ptrdiff_t)(state) * SCE_BLOCK))

/* Both sweeps for two blocks at once, whose rows lie `apart`. Where states have many edges, this keeps a source's
 * rows in registers and reads the edges half as often. */
SCE_INLINE void sce_sweep_two_body(const int32_t *source, const int32_t *target, const float *step, const float *back,
                                   ptrdiff_t edges, ptrdiff_t apart, float *later, float *earlier, float *parts) {
    float *later2 = later + apart, *earlier2 = earlier + apart;
    for (ptrdiff_t e = edges - 1; e >= 0;) {
        int32_t state = source[e];
        sce_f8 *to = SCE_ROWS(later, state), *to2 = SCE_ROWS(later2, state);
        sce_f8 a = to[0], b = to[1], c = to2[0], d = to2[1];
        for (; e >= 0 && source[e] == state; e--) {
            const sce_f8 *r = SCE_ROWS(later, target[e]), *r2 = SCE_ROWS(later2, target[e]);
            float p = step[e];
            a += r[0] * p, b += r[1] * p, c += r2[0] * p, d += r2[1] * p;
        }
        to[0] = a, to[1] = b, to2[0] = c, to2[1] = d;
    }
    for (ptrdiff_t e = 0; e < edges;) {
        int32_t state = source[e];
        const sce_f8 *u = SCE_ROWS(earlier, state), *u2 = SCE_ROWS(earlier2, state);
        sce_f8 a = u[0], b = u[1], c = u2[0], d = u2[1];
        for (; e < edges && source[e] == state; e++) {
            const sce_f8 *r = SCE_ROWS(later, target[e]), *r2 = SCE_ROWS(later2, target[e]);
            sce_f8 *v = SCE_ROWS(earlier, target[e]), *v2 = SCE_ROWS(earlier2, target[e]);
            sce_f8 dot = (a * r[0] + b * r[1]) + (c * r2[0] + d * r2[1]);
            float p = back[e];
            v[0] += a * p, v[1] += b * p, v2[0] += c * p, v2[1] += d * p;
            sce_f4 left = {dot[0], dot[1], dot[2], dot[3]}, right = {dot[4], dot[5], dot[6], dot[7]};
            *(sce_f4 *)(parts + e * SCE_PARTS) += left + right;
        }
    }
}
SCE_DISPATCH(sce_sweep_two,
             (const int32_t *source, const int32_t *target, const float *step, const float *back, ptrdiff_t edges,
              ptrdiff_t apart, float *later, float *earlier, float *parts),
             (source, target, step, back, edges, apart, later, earlier, parts))

/* What each state brings to the sweeps: its own slot to R, and its couplings to the block's slots to U */
SCE_INLINE void sce_start_slots_body(const float *table, const ptrdiff_t *rows_at, const int32_t *column,
                                     const uint8_t *rank, const int32_t *slot, int32_t first_slot, ptrdiff_t states,
                                     float *later, float *earlier) {
    const sce_i8 low = (sce_i8){0, 1, 2, 3, 4, 5, 6, 7} + first_slot, high = low + 8;
    const sce_i8 one = (sce_i8)(sce_f8){1, 1, 1, 1, 1, 1, 1, 1};
    for (ptrdiff_t s = 0; s < states; s++) {
        const sce_f8 *row = (const sce_f8 *)(table + rows_at[column[s]] + rank[s] * SCE_BLOCK);
        sce_f8 *r = (sce_f8 *)(later + s * SCE_BLOCK), *u = (sce_f8 *)(earlier + s * SCE_BLOCK);
        int32_t own = slot[s];
        u[0] = row[0];
        u[1] = row[1];
        r[0] = (sce_f8)((low == own) & one);
        r[1] = (sce_f8)((high == own) & one);
    }
}
SCE_DISPATCH(sce_start_slots,
             (const float *table, const ptrdiff_t *rows_at, const int32_t *column, const uint8_t *rank,
              const int32_t *slot, int32_t first_slot, ptrdiff_t states, float *later, float *earlier),
             (table, rows_at, column, rank, slot, first_slot, states, later, earlier))

#define SCE_PATTERN(s) ((const sce_f8 *)(table + ((ptrdiff_t)column[s] * letters + letter[s]) * SCE_BLOCK))

/* The same for a block of patterns, which a state brings to both */
SCE_INLINE void sce_start_patterns_body(const float *table, ptrdiff_t letters, const int32_t *column,
                                        const uint8_t *letter, ptrdiff_t states, float *later, float *earlier) {
    for (ptrdiff_t s = 0; s < states; s++) {
        sce_f8 *r = (sce_f8 *)(later + s * SCE_BLOCK), *u = (sce_f8 *)(earlier + s * SCE_BLOCK);
        sce_f8 low = SCE_PATTERN(s)[0], high = SCE_PATTERN(s)[1];
        r[0] = u[0] = low;
        r[1] = u[1] = high;
    }
}
SCE_DISPATCH(sce_start_patterns,
             (const float *table, ptrdiff_t letters, const int32_t *column, const uint8_t *letter, ptrdiff_t states,
              float *later, float *earlier),
             (table, letters, column, letter, states, later, earlier))

/* f(state) += V(state) . pattern(state), where V is U less that pattern */
SCE_INLINE void sce_meet_patterns_body(const float *table, ptrdiff_t letters, const int32_t *column,
                                       const uint8_t *letter, ptrdiff_t states, const float *earlier, float *f) {
    for (ptrdiff_t s = 0; s < states; s++) {
        const sce_f8 *u = (const sce_f8 *)(earlier + s * SCE_BLOCK), *row = SCE_PATTERN(s);
        sce_f8 dot = (u[0] - row[0]) * row[0] + (u[1] - row[1]) * row[1];
        sce_f4 half = (sce_f4){dot[0], dot[1], dot[2], dot[3]} + (sce_f4){dot[4], dot[5], dot[6], dot[7]};
        f[s] += (half[0] + half[2]) + (half[1] + half[3]);
    }
}
SCE_DISPATCH(sce_meet_patterns,
             (const float *table, ptrdiff_t letters, const int32_t *column, const uint8_t *letter, ptrdiff_t states,
              const float *earlier, float *f),
             (table, letters, column, letter, states, earlier, f))

#endif
