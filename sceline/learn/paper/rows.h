/* Sums of long rows of a dense coupling matrix. */
#ifndef SCELINE_ROWS_H
#define SCELINE_ROWS_H

#include "simd.h"

/* total += row */
SCE_INLINE void sce_add_row_body(const float *restrict row, ptrdiff_t width, float *restrict total) {
    for (ptrdiff_t k = 0; k < width; k++) total[k] += row[k];
}
SCE_DISPATCH(sce_add_row, (const float *row, ptrdiff_t width, float *total), (row, width, total))

/* Replaces one row of a total by another. */
SCE_INLINE void sce_swap_row_body(const float *restrict leaving, const float *restrict entering, ptrdiff_t width,
                                  float *restrict total) {
    for (ptrdiff_t k = 0; k < width; k++) total[k] += entering[k] - leaving[k];
}
SCE_DISPATCH(sce_swap_row, (const float *leaving, const float *entering, ptrdiff_t width, float *total),
             (leaving, entering, width, total))

#endif
