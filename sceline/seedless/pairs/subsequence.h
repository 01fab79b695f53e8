/* The longest common subsequence of one sequence with each of 4 others, by Hyyro's bit-parallel method. */
#ifndef SCELINE_SUBSEQUENCE_H
#define SCELINE_SUBSEQUENCE_H

#include "simd.h"

enum {
    SCE_ABREAST = 4,          /* the other sequences, one in each lane of a vector */
    SCE_PLACES = 63,          /* the residues in a 64-bit word, which leaves its top bit for the carry */
    SCE_MASKED_CODES = 32     /* residue codes that have a mask */
};
typedef uint64_t sce_u4 __attribute__((vector_size(32), aligned(8), may_alias));

/* masks[code][word][lane] has a bit set wherever that lane's sequence has the code. In level[word][lane], a zero bit
 * is left at each of its residues where the length of the common subsequence rises. */
SCE_INLINE void sce_common_body(const uint8_t *codes, ptrdiff_t length, const uint64_t *masks, ptrdiff_t words,
                                uint64_t *level) {
    const uint64_t full = ~(uint64_t)0 >> 1;
    for (ptrdiff_t k = 0; k < words * SCE_ABREAST; k++) level[k] = full;
    for (ptrdiff_t place = 0; place < length; place++) {
        const sce_u4 *mask = (const sce_u4 *)masks + (codes[place] % SCE_MASKED_CODES) * words;
        sce_u4 carry = {0};
        for (ptrdiff_t word = 0; word < words; word++) {
            sce_u4 old = ((sce_u4 *)level)[word], shared = old & mask[word], sum = old + shared + carry;
            carry = sum >> SCE_PLACES;
            ((sce_u4 *)level)[word] = (sum & full) | (old ^ shared);
        }
    }
}
SCE_DISPATCH(sce_common,
             (const uint8_t *codes, ptrdiff_t length, const uint64_t *masks, ptrdiff_t words, uint64_t *level),
             (codes, length, masks, words, level))

/* What one word of `level` adds to the length of the common subsequence. */
static inline int sce_rises(uint64_t level) { return SCE_PLACES - __builtin_popcountll(level); }

#endif
