/* The best ungapped score of a sequence, in saturating bytes. It needs AVX2 or NEON. */
#ifndef SCELINE_SCREEN_H
#define SCELINE_SCREEN_H

#include "simd.h"

#if defined(__x86_64__)
#define SCREEN_LANES 32 /* bytes in a vector */
#define SCREEN_VECTOR __m256i
#define SCREEN_ALL _mm256_set1_epi8
#define SCREEN_ADD _mm256_adds_epi8
#define SCREEN_MAX _mm256_max_epi8
#define SCREEN_LOAD(bytes) _mm256_loadu_si256((const __m256i *)(bytes))
static inline int sce_has_screen(void) { return sce_has_avx2(); }
#elif defined(__aarch64__)
#define SCREEN_LANES 16
#define SCREEN_VECTOR int8x16_t
#define SCREEN_ALL vdupq_n_s8
#define SCREEN_ADD vqaddq_s8
#define SCREEN_MAX vmaxq_s8
#define SCREEN_LOAD vld1q_s8
static inline int sce_has_screen(void) { return 1; }
#endif

#ifdef SCREEN_LANES
#define SCREEN_ZERO (-128) /* a running score of 0: saturation keeps it from falling lower, as a local score must */

/* Scores the diagonals of so many vectors, from `lane` on, and raises `best` to their highest score. It is a part of
 * sce_best_ungapped, and uses its variables.
 *
 * A lane follows one diagonal round and round a model of `period` columns, so no score ever changes lane. In `table`,
 * each code has a row of 2 * period scores: the model twice over. */
#define SCE_DIAGONALS(vectors)                                                            \
    {                                                                                     \
        SCREEN_VECTOR score[vectors], top[vectors];                                       \
        for (int v = 0; v < vectors; v++) score[v] = top[v] = SCREEN_ALL(SCREEN_ZERO);    \
        for (ptrdiff_t p = 0; p < length; p += period) {                                  \
            ptrdiff_t steps = length - p < period ? length - p : period;                  \
            for (ptrdiff_t k = 0; k < steps; k++) {                                       \
                const int8_t *row = table + codes[p + k] * 2 * period + lane + k;         \
                for (int v = 0; v < vectors; v++) {                                       \
                    score[v] = SCREEN_ADD(score[v], SCREEN_LOAD(row + v * SCREEN_LANES)); \
                    top[v] = SCREEN_MAX(top[v], score[v]);                                \
                }                                                                         \
            }                                                                             \
        }                                                                                 \
        for (int v = 0; v < vectors; v++) best = SCREEN_MAX(best, top[v]);                \
    }

/* From 0 to 255, in the units of the table. `period` must be a multiple of 32. */
SCE_AVX2 int sce_best_ungapped(const int8_t *table, ptrdiff_t period, const uint8_t *codes, ptrdiff_t length) {
    SCREEN_VECTOR best = SCREEN_ALL(SCREEN_ZERO);
    for (ptrdiff_t lane = 0; lane < period; lane += 4 * SCREEN_LANES) {
        ptrdiff_t vectors_left = (period - lane) / SCREEN_LANES;
        if (vectors_left == 1) SCE_DIAGONALS(1)
        else if (vectors_left == 2) SCE_DIAGONALS(2)
        else if (vectors_left == 3) SCE_DIAGONALS(3)
        else SCE_DIAGONALS(4)
    }
    int8_t lanes[SCREEN_LANES], highest = SCREEN_ZERO;
    memcpy(lanes, &best, sizeof lanes);
    for (int k = 0; k < SCREEN_LANES; k++) highest = lanes[k] > highest ? lanes[k] : highest;
    return highest - SCREEN_ZERO;
}
#else
/* Every sequence passes. */
static inline int sce_has_screen(void) { return 0; }
#define sce_best_ungapped(table, period, codes, length) 255
#endif

#endif
