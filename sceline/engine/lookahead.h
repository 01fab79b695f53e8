/* One column of the backward Viterbi pass that tells the lattice what any state can still gain.
 * Scores are integers, so the forward expansion can rely on exact equalities. */
#ifndef SCELINE_LOOKAHEAD_H
#define SCELINE_LOOKAHEAD_H

#include "simd.h"

#define SCE_UNITS_PER_NAT 64
#define SCE_NEVER (-(1 << 29))

/* A column's row of the guide table. The steps lead to the next column. EXTEND, LONG_OPEN and LONG_EXTEND
 * are for the insertion before this one, and LONG_EXTEND is at least EXTEND. _guide.pyx fills it. */
enum {
    SCE_MM = 32, /* the first 32 entries score each residue code */
    SCE_MD, SCE_MI, SCE_DM, SCE_DD, SCE_DI, SCE_EXTEND, SCE_LONG_OPEN, SCE_LONG_EXTEND,
    SCE_BEGIN_FLUSH, SCE_BEGIN_FLANKED, SCE_END_FLUSH, SCE_END_FLANKED,
    SCE_GUIDE_WIDTH
};

static inline int32_t sce_max(int32_t a, int32_t b) { return a > b ? a : b; }

/* A column has three rows of `stride` scores, by 0-based residue p, and the next column's follow:
 *   match[p]   the best completion that matches residue p here
 *   gap[p]     the best completion from a gap here, after residue p
 *   insert[p]  the best match[p'] for p' >= p, less the cost of inserting p' - p more residues
 *              as a short or as a long insertion
 * `codes` is padded with an impossible code to stride - 8, a multiple of 8.
 * Returns the best match[p] for p > 0. */
static inline int32_t sce_look_ahead_portable(const int32_t *guide, const uint8_t *codes, ptrdiff_t length,
                                              ptrdiff_t stride, int32_t *match) {
    int32_t *gap = match + stride, *insert = gap + stride;
    const int32_t *next_match = insert + stride, *next_gap = next_match + stride;
    const int32_t *next_insert = next_gap + stride;
    int32_t best = SCE_NEVER, by_short = SCE_NEVER, by_long = SCE_NEVER;
    for (ptrdiff_t p = stride - 9; p >= 0; p--) {
        int32_t m = next_match[p + 1], d = next_gap[p], i = next_insert[p + 2];
        int32_t onward = sce_max(sce_max(m + guide[SCE_MM], d + guide[SCE_MD]), i + guide[SCE_MI]);
        onward = sce_max(onward, guide[p == length - 1 ? SCE_END_FLUSH : SCE_END_FLANKED]);
        match[p] = sce_max(onward + guide[codes[p]], SCE_NEVER);
        gap[p] = sce_max(sce_max(m + guide[SCE_DM], d + guide[SCE_DD]), sce_max(i + guide[SCE_DI], SCE_NEVER));
        by_short = sce_max(match[p], by_short + guide[SCE_EXTEND]);
        by_long = sce_max(match[p], by_long + guide[SCE_LONG_EXTEND]);
        insert[p] = sce_max(by_short, by_long + guide[SCE_LONG_OPEN]);
        if (p > 0) best = sce_max(best, match[p]);
    }
    return best;
}

#if defined(__x86_64__)
#define LOAD(address) _mm256_loadu_si256((const __m256i *)(address))
#define STORE(address, value) _mm256_storeu_si256((__m256i *)(address), value)
#define ALL(value) _mm256_set1_epi32(value)
#define ADD _mm256_add_epi32
#define MAX _mm256_max_epi32
#define PICK _mm256_permutevar8x32_epi32
#define IF_SIGN(sign, yes, no) \
    _mm256_castps_si256(       \
        _mm256_blendv_ps(_mm256_castsi256_ps(no), _mm256_castsi256_ps(yes), _mm256_castsi256_ps(sign)))

/* The cost of inserting the residues between two lanes, for one kind of insertion. */
typedef struct {
    __m256i one, two;
    __m256i to_middle; /* from each of the lower four lanes to lane 4; impossible from the others */
    __m256i to_next;   /* from each lane to lane 0 of the next vector */
} sce_ramps;

SCE_INLINE __attribute__((target("avx2"))) sce_ramps sce_ramps_of(int32_t extend) {
    const __m256i to_next = _mm256_mullo_epi32(ALL(extend), _mm256_setr_epi32(8, 7, 6, 5, 4, 3, 2, 1));
    const __m256i to_middle = _mm256_blend_epi32(ADD(to_next, ALL(-4 * extend)), ALL(SCE_NEVER), 0xF0);
    return (sce_ramps){ALL(extend), ALL(2 * extend), to_middle, to_next};
}

/* Each lane becomes the best of itself, the lanes above it and what is carried, less the residues between. Each half
 * is scanned on its own first, as shuffles within a half are the cheaper. Its upper lanes reread its last at too
 * high a cost, which is harmless because extend <= 0. */
SCE_INLINE __attribute__((target("avx2"))) __m256i sce_scan(__m256i scan, const sce_ramps *ramps, __m256i *carried) {
    scan = MAX(scan, ADD(_mm256_shuffle_epi32(scan, _MM_SHUFFLE(3, 3, 2, 1)), ramps->one));
    scan = MAX(scan, ADD(_mm256_shuffle_epi32(scan, _MM_SHUFFLE(3, 3, 3, 2)), ramps->two));
    scan = MAX(scan, ADD(_mm256_broadcastd_epi32(_mm256_extracti128_si256(scan, 1)), ramps->to_middle));
    scan = MAX(scan, ADD(*carried, ramps->to_next));
    *carried = _mm256_broadcastd_epi32(_mm256_castsi256_si128(scan));
    return scan;
}

SCE_AVX2 int32_t sce_look_ahead_avx2(const int32_t *guide, const uint8_t *codes, ptrdiff_t length,
                                     ptrdiff_t stride, int32_t *match) {
    int32_t *gap = match + stride, *insert = gap + stride;
    const int32_t *next_match = insert + stride, *next_gap = next_match + stride;
    const int32_t *next_insert = next_gap + stride;
    const __m256i never = ALL(SCE_NEVER), lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    const __m256i mm = ALL(guide[SCE_MM]), md = ALL(guide[SCE_MD]), mi = ALL(guide[SCE_MI]);
    const __m256i dm = ALL(guide[SCE_DM]), dd = ALL(guide[SCE_DD]), di = ALL(guide[SCE_DI]);
    const __m256i long_open = ALL(guide[SCE_LONG_OPEN]), flanked = ALL(guide[SCE_END_FLANKED]);
    const sce_ramps ramps = sce_ramps_of(guide[SCE_EXTEND]), long_ramps = sce_ramps_of(guide[SCE_LONG_EXTEND]);
    __m256i end = IF_SIGN(_mm256_cmpeq_epi32(lane, ALL((length - 1) & 7)), ALL(guide[SCE_END_FLUSH]), flanked);
    __m256i best = never, here = never, carried = never, long_carried = never;
    for (ptrdiff_t p = stride - 16; p >= 0; p -= 8, end = flanked) {
        __m256i m = LOAD(next_match + p + 1), d = LOAD(next_gap + p), i = LOAD(next_insert + p + 2);
        /* A 32-entry lookup from four permutes: the gather instruction is slow on many CPUs. */
        __m256i code = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(codes + p)));
        __m256i bit3 = _mm256_slli_epi32(code, 28), bit4 = _mm256_slli_epi32(code, 27);
        __m256i low = IF_SIGN(bit3, PICK(LOAD(guide + 8), code), PICK(LOAD(guide), code));
        __m256i high = IF_SIGN(bit3, PICK(LOAD(guide + 24), code), PICK(LOAD(guide + 16), code));
        __m256i onward = MAX(MAX(ADD(m, mm), ADD(d, md)), MAX(ADD(i, mi), end));
        best = MAX(best, here);
        here = MAX(ADD(onward, IF_SIGN(bit4, high, low)), never);
        STORE(match + p, here);
        STORE(gap + p, MAX(MAX(ADD(m, dm), ADD(d, dd)), MAX(ADD(i, di), never)));
        __m256i by_long = sce_scan(here, &long_ramps, &long_carried);
        STORE(insert + p, MAX(sce_scan(here, &ramps, &carried), ADD(by_long, long_open)));
    }
    best = MAX(best, _mm256_blend_epi32(here, never, 1));
    __m128i half = _mm_max_epi32(_mm256_castsi256_si128(best), _mm256_extracti128_si256(best, 1));
    half = _mm_max_epi32(half, _mm_shuffle_epi32(half, _MM_SHUFFLE(1, 0, 3, 2)));
    return sce_max(_mm_cvtsi128_si32(half), _mm_extract_epi32(half, 1));
}

#undef LOAD
#undef STORE
#undef ALL
#undef ADD
#undef MAX
#undef PICK
#undef IF_SIGN
#else
#define sce_look_ahead_avx2 sce_look_ahead_portable
#endif

static inline int32_t sce_look_ahead(int avx2, const int32_t *guide, const uint8_t *codes, ptrdiff_t length,
                                     ptrdiff_t stride, int32_t *match) {
    for (ptrdiff_t row = 1; row <= 3; row++)
        for (ptrdiff_t k = -8; k < 0; k++) match[row * stride + k] = SCE_NEVER;
    return avx2 ? sce_look_ahead_avx2(guide, codes, length, stride, match)
                : sce_look_ahead_portable(guide, codes, length, stride, match);
}

#endif
