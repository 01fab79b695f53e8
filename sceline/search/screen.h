/* The best ungapped score of a sequence, in saturating bytes. It needs AVX2. */
#ifndef SCELINE_SCREEN_H
#define SCELINE_SCREEN_H

#include "simd.h"

#if defined(__x86_64__)
/* A lane follows one diagonal round and round a model of `period` columns, so no score ever changes lane. Each
 * code has a row of 2 * period scores: the model twice over. -128 stands for a score of 0. */
#define SCE_DIAGONALS(vectors)                                                                            \
    {                                                                                                     \
        __m256i score[vectors], top[vectors];                                                             \
        for (int v = 0; v < vectors; v++) score[v] = top[v] = _mm256_set1_epi8(-128);                     \
        for (ptrdiff_t p = 0; p < length; p += period) {                                                  \
            ptrdiff_t steps = length - p < period ? length - p : period;                                  \
            for (ptrdiff_t k = 0; k < steps; k++) {                                                       \
                const __m256i *row = (const __m256i *)(table + codes[p + k] * 2 * period + lane + k);     \
                for (int v = 0; v < vectors; v++) {                                                       \
                    score[v] = _mm256_adds_epi8(score[v], _mm256_loadu_si256(row + v));                   \
                    top[v] = _mm256_max_epi8(top[v], score[v]);                                           \
                }                                                                                         \
            }                                                                                             \
        }                                                                                                 \
        for (int v = 0; v < vectors; v++) best = _mm256_max_epi8(best, top[v]);                           \
    }

SCE_AVX2 int sce_best_ungapped(const int8_t *table, ptrdiff_t period, const uint8_t *codes, ptrdiff_t length) {
    __m256i best = _mm256_set1_epi8(-128);
    for (ptrdiff_t lane = 0; lane < period; lane += 128) {
        if (period - lane == 32) SCE_DIAGONALS(1)
        else if (period - lane == 64) SCE_DIAGONALS(2)
        else if (period - lane == 96) SCE_DIAGONALS(3)
        else SCE_DIAGONALS(4)
    }
    int8_t lanes[32], most = -128;
    _mm256_storeu_si256((__m256i *)lanes, best);
    for (int k = 0; k < 32; k++) most = lanes[k] > most ? lanes[k] : most;
    return most + 128;
}
#else
/* Every sequence passes. */
#define sce_best_ungapped(table, period, codes, length) 255
#endif

#endif
