/* Table lookups by letter over many rows, for the pseudolikelihood. A width is 4 or 20 floats. */
#ifndef SCELINE_LETTERS_H
#define SCELINE_LETTERS_H

#include "simd.h"

/* to += from. The 20 amino acids are one vector of 4 and two of 8. */
SCE_INLINE void sce_add_vector(const float *from, ptrdiff_t width, float *to) {
    *(sce_f4 *)to += *(const sce_f4 *)from;
    if (width == 20) {
        *(sce_f8 *)(to + 4) += *(const sce_f8 *)(from + 4);
        *(sce_f8 *)(to + 12) += *(const sce_f8 *)(from + 12);
    }
}

/* logits[row] += table[letters[row]] */
SCE_INLINE void sce_add_by_letter_body(const float *table, const uint8_t *letters, ptrdiff_t rows,
                                       ptrdiff_t width, float *logits) {
    for (ptrdiff_t row = 0; row < rows; row++)
        sce_add_vector(table + letters[row] * width, width, logits + row * width);
}
SCE_DISPATCH(sce_add_by_letter,
             (const float *table, const uint8_t *letters, ptrdiff_t rows, ptrdiff_t width, float *logits),
             (table, letters, rows, width, logits))

/* table[letters[row]] += errors[row] */
SCE_INLINE void sce_sum_by_letter_body(const float *errors, const uint8_t *letters, ptrdiff_t rows,
                                       ptrdiff_t width, float *table) {
    for (ptrdiff_t row = 0; row < rows; row++)
        sce_add_vector(errors + row * width, width, table + letters[row] * width);
}
SCE_DISPATCH(sce_sum_by_letter,
             (const float *errors, const uint8_t *letters, ptrdiff_t rows, ptrdiff_t width, float *table),
             (errors, letters, rows, width, table))

#endif
