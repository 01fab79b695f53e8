/* The backward Viterbi pass that tells the lattice what any state can still gain.
 *
 * Scores are integers, so the forward expansion can rely on exact equalities, and all forms of the pass give the same.
 * It goes from the last residue to the first, with the columns side by side in vectors. They are striped, as Farrar did
 * for Smith-Waterman: with Q vectors to a row, column c is lane c / Q of vector c % Q. So the next column is in the
 * same lane of the next vector, and only a run of gaps has to cross lanes, once per row.
 *
 * The guide of a long model does not fit the fastest cache. So its columns are cut into panels, each striped by itself,
 * and a few rows are done a panel at a time, from the last panel to the first. */
#ifndef SCELINE_LOOKAHEAD_H
#define SCELINE_LOOKAHEAD_H

#include "simd.h"

#define SCE_UNITS_PER_NAT 64
#define SCE_NEVER (-(1 << 29)) /* in 32 bits; in 16 it is INT16_MIN, and sums saturate */

/* A column's row of the guide table. The steps lead to the next column. EXTEND, LONG_OPEN and LONG_EXTEND
 * are for the insertion before this one, and LONG_EXTEND is at least EXTEND. _guide.pyx fills it. */
enum {
    SCE_MM = 32, /* the first 32 entries score each residue code */
    SCE_MD, SCE_MI, SCE_DM, SCE_DD, SCE_DI, SCE_EXTEND, SCE_LONG_OPEN, SCE_LONG_EXTEND,
    SCE_BEGIN_FLUSH, SCE_BEGIN_FLANKED, SCE_END_FLUSH, SCE_END_FLANKED,
    SCE_GUIDE_WIDTH
};

/* The three scores of a cell, for a column and a 0-based residue p. Each vector of a row is followed by the others. */
enum {
    SCE_MATCH,  /* the best completion that matches residue p here */
    SCE_GAP,    /* the best completion from a gap here, after residue p */
    SCE_INSERT, /* the best MATCH of any p' >= p, less the cost of inserting p' - p more residues */
    SCE_CELL_SCORES
};

/* What the pass carries from row to row, for each column. */
enum {
    SCE_BY_SHORT,  /* INSERT, if the insertion is a short one */
    SCE_BY_LONG,   /* and if it is a long one, before its opening cost */
    SCE_BEST_MATCH, /* the best MATCH of any residue but the first */
    SCE_CARRIED_SCORES
};

/* One pass. The arrays hold 16-bit or 32-bit scores, in vectors of as many lanes as sce_lanes gives. */
typedef struct {
    const void *guide;    /* (panels, vectors, SCE_GUIDE_WIDTH, lanes). Columns beyond the last match nothing. */
    void *cells;          /* (rows, panels, vectors, SCE_CELL_SCORES, lanes); the two rows after the last are NEVER */
    void *carried;        /* (panels, vectors, SCE_CARRIED_SCORES, lanes), which start as NEVER */
    const uint8_t *codes;
    ptrdiff_t residues, panels, vectors;
    ptrdiff_t row_mask;   /* residue p has row p & row_mask: -1 to keep all the rows, or 2^k - 1 to keep the latest */
    int stop;             /* the code of `*`, which matches no column */
} sce_pass;

/* Each form defines a type of vector and these operations, and then compiles lookahead_rows.h:
 *   ADD and MAX, lane by lane; ALL, a vector of one value
 *   SHIFT(v, fill, n), which moves each lane n places down, and takes the top ones from `fill`. */

#define NAME sce_rows_portable
#define ATTRIBUTES static
#define LANES 4
#define NEVER SCE_NEVER
#define VECTOR sce_i4
#define ALL(value) ((sce_i4){value, value, value, value})
#define ADD(a, b) ((a) + (b))
#define MAX sce_max_i4
#define SHIFT(v, fill, n) sce_shift_i4(v, fill, n)
SCE_INLINE sce_i4 sce_max_i4(sce_i4 a, sce_i4 b) {
#if defined(__aarch64__)
    return vmaxq_s32(a, b);
#else
    return (a & (a > b)) | (b & ~(a > b));
#endif
}
SCE_INLINE sce_i4 sce_shift_i4(sce_i4 v, sce_i4 fill, int n) {
    return n == 1 ? (sce_i4){v[1], v[2], v[3], fill[0]} : (sce_i4){v[2], v[3], fill[0], fill[1]};
}
#include "lookahead_rows.h"

#if defined(__x86_64__)
/* AVX2 shifts bytes only within each half of a vector, so the upper half is first brought down beside the lower. */
#define SCE_SHIFT_BYTES(v, fill, bytes) _mm256_alignr_epi8(_mm256_permute2x128_si256(v, fill, 0x21), v, bytes)

#define NAME sce_rows_avx2
#define ATTRIBUTES SCE_AVX2
#define LANES 8
#define NEVER SCE_NEVER
#define VECTOR __m256i_u
#define ALL _mm256_set1_epi32
#define ADD _mm256_add_epi32
#define MAX _mm256_max_epi32
#define SHIFT(v, fill, n) SCE_SHIFT_BYTES(v, fill, 4 * (n))
#include "lookahead_rows.h"

#define NAME sce_rows_16_bit
#define ATTRIBUTES SCE_AVX2
#define LANES 16
#define NEVER INT16_MIN
#define VECTOR __m256i_u
#define ALL _mm256_set1_epi16
#define ADD _mm256_adds_epi16
#define MAX _mm256_max_epi16
#define SHIFT(v, fill, n) SCE_SHIFT_BYTES(v, fill, 2 * (n))
#include "lookahead_rows.h"

static inline int sce_has_16_bit_pass(int avx2) { return avx2; }

#elif defined(__aarch64__)
#define sce_rows_avx2 sce_rows_portable

#define NAME sce_rows_16_bit
#define ATTRIBUTES static
#define LANES 8
#define NEVER INT16_MIN
#define VECTOR int16x8_t
#define ALL vdupq_n_s16
#define ADD vqaddq_s16
#define MAX vmaxq_s16
#define SHIFT(v, fill, n) vextq_s16(v, fill, n)
#include "lookahead_rows.h"

static inline int sce_has_16_bit_pass(int avx2) { return 1; }

#else
#define sce_rows_avx2 sce_rows_portable
#define sce_rows_16_bit sce_rows_portable
static inline int sce_has_16_bit_pass(int avx2) { return 0; }
#endif

static inline ptrdiff_t sce_lanes(int avx2, int is_16_bit) { return (avx2 ? 32 : 16) / (is_16_bit ? 2 : 4); }

/* Fill the rows of the residues from `last` down to `first`. Those after `last` must be done. With several
 * panels, `cells` must hold all these rows at once, and two more. */
static inline void sce_look_ahead(int avx2, int is_16_bit, const sce_pass *pass, ptrdiff_t first, ptrdiff_t last) {
    for (ptrdiff_t panel = pass->panels - 1; panel >= 0; panel--) {
        if (is_16_bit) sce_rows_16_bit(pass, panel, first, last);
        else if (avx2) sce_rows_avx2(pass, panel, first, last);
        else sce_rows_portable(pass, panel, first, last);
    }
}

#endif
