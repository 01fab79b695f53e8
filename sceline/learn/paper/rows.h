/* Sums of long rows of a dense coupling matrix. */
#ifndef SCELINE_ROWS_H
#define SCELINE_ROWS_H

#include "simd.h"

SCE_INLINE void sce_add_row_body(const float *restrict row, ptrdiff_t width, float *restrict total) {
    for (ptrdiff_t k = 0; k < width; k++) total[k] += row[k];
}
SCE_DISPATCH(sce_add_row, (const float *row, ptrdiff_t width, float *total), (row, width, total))

SCE_INLINE void sce_swap_row_body(const float *restrict out, const float *restrict in, ptrdiff_t width,
                                  float *restrict total) {
    for (ptrdiff_t k = 0; k < width; k++) total[k] += in[k] - out[k];
}
SCE_DISPATCH(sce_swap_row, (const float *out, const float *in, ptrdiff_t width, float *total),
             (out, in, width, total))

#endif
