/* The vector loops, each in a portable and an AVX2 form that give the same bits.
 * Callers pass `avx2`, which they take from sce_has_avx2(). No special compiler flag is needed. */
#ifndef SCELINE_SIMD_H
#define SCELINE_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SCE_INLINE static inline __attribute__((always_inline))

#if defined(__x86_64__)
#include <immintrin.h>
#define SCE_AVX2 static __attribute__((target("avx2"), unused))
static inline int sce_has_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }
#else
#if defined(__aarch64__)
#include <arm_neon.h>
#endif
#define SCE_AVX2 static __attribute__((unused))
static inline int sce_has_avx2(void) { return 0; }
#endif

/* Defines name(avx2, ...) from the always-inline name_body(...), compiled once for each target. */
#define SCE_DISPATCH(name, parameters, arguments)                    \
    SCE_AVX2 void name##_avx2 parameters { name##_body arguments; }  \
    static inline void name SCE_WITH_FLAG parameters {               \
        if (avx2) name##_avx2 arguments; else name##_body arguments; \
    }
#define SCE_WITH_FLAG(...) (int avx2, __VA_ARGS__)

/* Products of small probabilities are often denormal, which x86 handles a hundred times slower. ARM flushes them
 * too, so that it gives the same bits. */
static inline unsigned sce_flush_denormals(void) {
#if defined(__x86_64__)
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
#elif defined(__aarch64__)
    uint64_t before;
    __asm__ volatile("mrs %0, fpcr" : "=r"(before));
    __asm__ volatile("msr fpcr, %0" : : "r"(before | 1u << 24) : "memory");
    return (unsigned)before;
#else
    return 0;
#endif
}

static inline void sce_restore_denormals(unsigned before) {
#if defined(__x86_64__)
    _mm_setcsr(before);
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)before) : "memory");
#else
    (void)before;
#endif
}

/* Unaligned vectors of the compiler's own, which it splits on narrower hardware. */
typedef float sce_f8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef float sce_f4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t sce_i4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t sce_i8 __attribute__((vector_size(32), aligned(4), may_alias));

#define SCE_MAX_LOGIT 60.0f
#define SCE_EXP_PADDING 8 /* floats: the loops below work on whole vectors */

/* exp of each lane, for -60 <= v <= 80, within 3e-7. Vectors go by address, for the sake of the plain form. */
SCE_INLINE void sce_exp_lanes(const sce_f8 *v, sce_f8 *result) {
    /* Adding 1.5 * 2^23 rounds to a whole number and leaves it in the low bits. */
    sce_f8 shifted = *v * 1.44269504f + 12582912.0f, whole = shifted - 12582912.0f;
    sce_f8 r = (*v - whole * 0.693359375f) + whole * 2.12194440e-4f, square = r * r;
    sce_f8 high = (r * (1.0f / 120) + 1.0f / 24) + square * (1.0f / 720);
    sce_f8 series = (r + 1.0f) + square * ((r * (1.0f / 6) + 0.5f) + square * high);
    *result = series * (sce_f8)((((sce_i8)shifted + 127) & 255) << 23);
}

/* result[k] = exp(max(x[k], -60)) for x <= 80. Both arrays need the padding. */
SCE_INLINE void sce_exp_body(const float *x, float *result, ptrdiff_t count) {
    const sce_f8 lowest = (sce_f8){0} - SCE_MAX_LOGIT;
    for (ptrdiff_t k = 0; k < count; k += 8) {
        sce_f8 v = *(const sce_f8 *)(x + k);
        sce_i8 above = ((sce_i8)(lowest - v)) >> 31;
        v = (sce_f8)(((sce_i8)v & above) | ((sce_i8)lowest & ~above));
        sce_exp_lanes(&v, (sce_f8 *)(result + k));
    }
}
SCE_DISPATCH(sce_exp, (const float *x, float *result, ptrdiff_t count), (x, result, count))

/* weight[k] = exp(beta * (score[k] + correction[k])), if no exponent is beyond 60. `weight` needs the padding. */
SCE_INLINE void sce_weigh_body(const float *score, const float *correction, float beta, ptrdiff_t count, float *weight,
                               int *is_safe) {
    sce_i8 beyond = {0};
    for (ptrdiff_t k = 0; k < count; k += 8) {
        sce_f8 logit = {0};
        if (k + 8 <= count) logit = (*(const sce_f8 *)(score + k) + *(const sce_f8 *)(correction + k)) * beta;
        else for (ptrdiff_t i = k; i < count; i++) logit[i - k] = (score[i] + correction[i]) * beta;
        beyond |= (sce_i8)(SCE_MAX_LOGIT - (sce_f8)((sce_i8)logit & INT32_MAX)); /* in its sign */
        sce_exp_lanes(&logit, (sce_f8 *)(weight + k));
    }
    int32_t any = 0;
    for (int lane = 0; lane < 8; lane++) any |= beyond[lane];
    *is_safe = any >= 0;
}
SCE_DISPATCH(sce_weigh,
             (const float *score, const float *correction, float beta, ptrdiff_t count, float *weight, int *is_safe),
             (score, correction, beta, count, weight, is_safe))

static inline int sce_weights(int avx2, const float *score, const float *correction, float beta, ptrdiff_t count,
                              float *weight) {
    int is_safe;
    sce_weigh(avx2, score, correction, beta, count, weight, &is_safe);
    return is_safe;
}

/* total[k] += the sum over r of factor[r] * rows[r * stride + k], in that order. Both arrays need the padding. */
SCE_INLINE void sce_add_rows_body(const float *factor, const float *rows, ptrdiff_t row_count, ptrdiff_t stride,
                                  ptrdiff_t count, float *total) {
    for (ptrdiff_t k = 0; k < count; k += 8) {
        sce_f8 sum = *(sce_f8 *)(total + k);
        for (ptrdiff_t r = 0; r < row_count; r++) sum += *(const sce_f8 *)(rows + r * stride + k) * factor[r];
        *(sce_f8 *)(total + k) = sum;
    }
}
SCE_DISPATCH(sce_add_rows,
             (const float *factor, const float *rows, ptrdiff_t row_count, ptrdiff_t stride, ptrdiff_t count,
              float *total),
             (factor, rows, row_count, stride, count, total))

SCE_INLINE void sce_invert_body(const double *restrict x, ptrdiff_t count, double *restrict result, int *is_safe) {
    uint64_t unsafe = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        uint64_t bits;
        memcpy(&bits, x + k, sizeof bits);
        unsafe |= ((bits >> 52) - 767) >> 9;
        result[k] = 1 / x[k];
    }
    *is_safe = !unsafe;
}
SCE_DISPATCH(sce_invert, (const double *x, ptrdiff_t count, double *result, int *is_safe), (x, count, result, is_safe))

/* Says whether every x lies within 2^-256 and 2^256, where nothing that went into it was lost. */
static inline int sce_reciprocals(int avx2, const double *x, ptrdiff_t count, double *result) {
    int is_safe;
    sce_invert(avx2, x, count, result, &is_safe);
    return is_safe;
}

#endif
