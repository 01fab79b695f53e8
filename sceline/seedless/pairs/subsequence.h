/* The longest common subsequence of one sequence with each of 4 others, by Hyyro's bit-parallel method. */
#ifndef SCELINE_SUBSEQUENCE_H
#define SCELINE_SUBSEQUENCE_H

#include "simd.h"

/* A word holds 63 places, which leaves its top bit for the carry. */
enum { SCE_ABREAST = 4, SCE_PLACES = 63 };
typedef uint64_t sce_u4 __attribute__((vector_size(32), aligned(8), may_alias));

/* holds[code][word][lane] marks where the others have each code. In `level`, a zero bit is left at each of their
 * places where the common length rises. */
SCE_INLINE void sce_common_body(const uint8_t *codes, ptrdiff_t length, const uint64_t *holds, ptrdiff_t words,
                                uint64_t *level) {
    const uint64_t full = ~(uint64_t)0 >> 1;
    for (ptrdiff_t k = 0; k < words * SCE_ABREAST; k++) level[k] = full;
    for (ptrdiff_t place = 0; place < length; place++) {
        const sce_u4 *mask = (const sce_u4 *)holds + (codes[place] & 31) * words;
        sce_u4 carry = {0};
        for (ptrdiff_t word = 0; word < words; word++) {
            sce_u4 old = ((sce_u4 *)level)[word], shared = old & mask[word], sum = old + shared + carry;
            carry = sum >> SCE_PLACES;
            ((sce_u4 *)level)[word] = (sum & full) | (old ^ shared);
        }
    }
}
SCE_DISPATCH(sce_common, (const uint8_t *codes, ptrdiff_t length, const uint64_t *holds, ptrdiff_t words, uint64_t *level),
             (codes, length, holds, words, level))

static inline int sce_rises(uint64_t level) { return SCE_PLACES - __builtin_popcountll(level); }

#endif
