from libc.stdint cimport int32_t, uint8_t


cdef extern from "simd.h" nogil:
    enum:
        EXP_PADDING "SCE_EXP_PADDING"
    bint sce_has_avx2()
    unsigned sce_flush_denormals()
    void sce_restore_denormals(unsigned before)
    void sce_exp(bint avx2, const float *x, float *result, Py_ssize_t count)
    bint sce_weights(
        bint avx2, const float *score, const float *correction, float beta, Py_ssize_t count, float *weight)
    void sce_add_rows(
        bint avx2, const float *factor, const float *rows, Py_ssize_t row_count, Py_ssize_t stride, Py_ssize_t count,
        float *total)
    bint sce_reciprocals(bint avx2, const double *x, Py_ssize_t count, double *result)


cdef extern from "sweeps.h" nogil:
    enum:
        SCE_BLOCK
        SCE_PARTS
    void sce_pull_back(
        bint avx2, const int32_t *source, const int32_t *target, const float *step, Py_ssize_t edges,
        float *later)
    void sce_push_on(
        bint avx2, const int32_t *source, const int32_t *target, const float *back, Py_ssize_t edges,
        const float *later, float *earlier, float *parts)
    void sce_sweep_two(
        bint avx2, const int32_t *source, const int32_t *target, const float *step, const float *back,
        Py_ssize_t edges, Py_ssize_t apart, float *later, float *earlier, float *parts)
    void sce_start_slots(
        bint avx2, const float *table, const Py_ssize_t *rows_at, const int32_t *column, const uint8_t *rank,
        const int32_t *slot, int32_t first_slot, Py_ssize_t states, float *later, float *earlier)
    void sce_start_patterns(
        bint avx2, const float *table, Py_ssize_t letters, const int32_t *column, const uint8_t *letter,
        Py_ssize_t states, float *later, float *earlier)
    void sce_meet_patterns(
        bint avx2, const float *table, Py_ssize_t letters, const int32_t *column, const uint8_t *letter,
        Py_ssize_t states, const float *earlier, float *f)


cdef extern from "lookahead.h" nogil:
    enum:
        SCE_UNITS_PER_NAT
        SCE_NEVER
        SCE_MM
        SCE_MD
        SCE_MI
        SCE_DD
        SCE_EXTEND
        SCE_LONG_OPEN
        SCE_LONG_EXTEND
        SCE_BEGIN_FLUSH
        SCE_BEGIN_FLANKED
        SCE_END_FLUSH
        SCE_END_FLANKED
        SCE_GUIDE_WIDTH
    enum:
        SCE_GAP
        SCE_INSERT
        SCE_CELL_SCORES
        SCE_BEST_MATCH
        SCE_CARRIED_SCORES
    ctypedef struct sce_pass:
        const void *guide
        void *cells
        void *carried
        const uint8_t *codes
        Py_ssize_t residues, panels, vectors, row_mask
        int stop
    bint sce_has_16_bit_pass(bint avx2)
    Py_ssize_t sce_lanes(bint avx2, bint is_16_bit)
    void sce_look_ahead(bint avx2, bint is_16_bit, const sce_pass *one_pass, Py_ssize_t first, Py_ssize_t last)
