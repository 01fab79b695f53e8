/* Runs every loop of the vector headers on fixed inputs, and prints a hash of the bits of each result.
 * bin/test-elsewhere compares the lines between processors and compilers. With an argument, the loops take the widest
 * form that this processor has. */
#include <stdio.h>

#include "letters.h"
#include "lookahead.h"
#include "pair_hmm.h"
#include "rows.h"
#include "simd.h"
#include "subsequence.h"
#include "sweeps.h"

enum { STATES = 61, EDGES = 3 * (STATES - 3), COLUMNS = 9, LETTERS = 21, ROWS = STATES * SCE_BLOCK };
enum { TABLE = COLUMNS * LETTERS * SCE_BLOCK, LONGEST = 70, WIDEST = LONGEST + 24 };

static uint32_t state = 1;

static uint32_t below(uint32_t bound) {
    state = state * 1664525u + 1013904223u;
    return (state >> 8) % bound;
}

/* The inputs must not depend on rounding, so each is a whole number times a power of two. */
static void fill(float *values, ptrdiff_t count, int32_t offset, float unit) {
    for (ptrdiff_t k = 0; k < count; k++) values[k] = (float)((int32_t)below(1 << 20) + offset) * unit;
}

static void show(const char *name, const void *result, size_t size) {
    uint64_t hash = 14695981039346656037u;
    for (size_t k = 0; k < size; k++) hash = (hash ^ ((const uint8_t *)result)[k]) * 1099511628211u;
    printf("%s %016llx\n", name, (unsigned long long)hash);
}
#define SHOW(name, array) show(name, array, sizeof array)

static void elementwise(int form) {
    static float x[1008], powers[1008], total[1003];
    static double values[1003], inverses[1003];
    fill(x, 1001, -(1 << 19), 0x1p-13f);
    sce_exp(form, x, powers, 1001);
    show("sce_exp", powers, 1001 * sizeof(float));
    for (int k = 0; k < 1003; k++) values[k] = below(1 << 20) + 1;
    int is_safe[2] = {sce_reciprocals(form, values, 1003, inverses)};
    values[500] = 0x1p-300;
    is_safe[1] = sce_reciprocals(form, values, 1003, inverses);
    SHOW("sce_invert", inverses), SHOW("sce_reciprocals", is_safe);
    sce_add_row(form, powers, 1003, total), SHOW("sce_add_row", total);
    sce_swap_row(form, x, powers, 1003, total), SHOW("sce_swap_row", total);
}

static void by_letter(int form, ptrdiff_t width) {
    static float table[LETTERS * 20], logits[STATES * 20];
    uint8_t letters[STATES];
    for (int row = 0; row < STATES; row++) letters[row] = below(LETTERS);
    fill(table, LETTERS * 20, -(1 << 19), 0x1p-11f), fill(logits, STATES * 20, 0, 0x1p-20f);
    sce_add_by_letter(form, table, letters, STATES, width, logits), SHOW("sce_add_by_letter", logits);
    sce_sum_by_letter(form, logits, letters, STATES, width, table), SHOW("sce_sum_by_letter", table);
}

/* With a small unit, most products are denormal. */
static void sweeps(int form, float unit) {
    static float table[TABLE], later[2 * ROWS], earlier[2 * ROWS], parts[EDGES * SCE_PARTS], f[STATES];
    float step[EDGES], back[EDGES];
    int32_t source[EDGES], target[EDGES], column[STATES], slot[STATES];
    uint8_t letter[STATES];
    ptrdiff_t rows_at[COLUMNS];
    for (int e = 0; e < EDGES; e++) source[e] = e / 3, target[e] = e / 3 + e % 3 + 1;
    for (int s = 0; s < STATES; s++) column[s] = below(COLUMNS), letter[s] = below(LETTERS), slot[s] = below(40);
    for (int c = 0; c < COLUMNS; c++) rows_at[c] = c * LETTERS * SCE_BLOCK;
    fill(table, TABLE, -(1 << 19), unit), fill(step, EDGES, 0, 0x1p-21f), fill(back, EDGES, 0, 0x1p-21f);
    memset(parts, 0, sizeof parts), memset(f, 0, sizeof f);

    sce_start_slots(form, table, rows_at, column, letter, slot, 16, STATES, later, earlier);
    SHOW("sce_start_slots", later), SHOW("sce_start_slots", earlier);
    sce_start_patterns(form, table, LETTERS, column, letter, STATES, later + ROWS, earlier + ROWS);
    SHOW("sce_start_patterns", later), SHOW("sce_start_patterns", earlier);
    sce_pull_back(form, source, target, step, EDGES, later + ROWS), SHOW("sce_pull_back", later);
    sce_push_on(form, source, target, back, EDGES, later + ROWS, earlier + ROWS, parts);
    SHOW("sce_push_on", earlier), SHOW("sce_push_on", parts);
    sce_meet_patterns(form, table, LETTERS, column, letter, STATES, earlier + ROWS, f), SHOW("sce_meet_patterns", f);
    sce_sweep_two(form, source, target, step, back, EDGES, ROWS, later, earlier, parts);
    SHOW("sce_sweep_two", later), SHOW("sce_sweep_two", earlier), SHOW("sce_sweep_two", parts);
}

static void look_ahead(int form, ptrdiff_t length) {
    static int32_t scores[3 * (COLUMNS + 1) * WIDEST];
    int32_t guide[SCE_GUIDE_WIDTH], found[COLUMNS][3 * LONGEST + 1] = {{0}};
    uint8_t codes[WIDEST];
    ptrdiff_t stride = (length + 7) / 8 * 8 + 8;
    for (int p = 0; p < WIDEST; p++) codes[p] = p < length ? below(31) : 31;
    for (size_t k = 0; k < sizeof scores / sizeof *scores; k++) scores[k] = SCE_NEVER;
    for (int column = COLUMNS - 1; column >= 0; column--) {
        int32_t *match = scores + 3 * column * stride;
        for (int k = 0; k < SCE_GUIDE_WIDTH; k++) guide[k] = (k < SCE_MM ? 200 : -1) - (int32_t)below(300);
        guide[31] = SCE_NEVER, guide[SCE_LONG_EXTEND] = guide[SCE_EXTEND] / 8;
        found[column][3 * LONGEST] = sce_look_ahead(form, guide, codes, length, stride, match);
        /* Any score near SCE_NEVER means the same, and the forms need not agree on it. */
        for (int row = 0; row < 3; row++)
            for (int p = 0; p < length; p++)
                found[column][row * LONGEST + p] = sce_max(match[row * stride + p], SCE_NEVER / 2);
    }
    SHOW("sce_look_ahead", found);
}

static void pairs(int form) {
    enum { LANES = SCE_LANES, ROW = STATES * LANES, WORDS = 3 * SCE_ABREAST };
    static float odds[ROW], sites[2 * ROW], carry[3 * ROW], matched[ROW], factors[3 * LANES], sums[2 * LANES];
    static int32_t likely[STATES + 1];
    static uint64_t holds[32 * WORDS], level[WORDS];
    const SceGaps gaps = {0x1p-5f, 0.75f, 0x1p-7f, 0.9375f};
    uint8_t codes[LONGEST];
    ptrdiff_t found;
    fill(odds, ROW, 0, 0x1p-19f), fill(sites, 2 * ROW, 0, 0x1p-24f), fill(carry, 3 * ROW, 0, 0x1p-20f);
    fill(factors, 3 * LANES, 0, 0x1p-20f);
    sce_pair_forward(form, odds, sites, STATES, gaps, factors, factors + LANES, carry, matched, sums);
    SHOW("sce_pair_forward", matched), SHOW("sce_pair_forward", carry), SHOW("sce_pair_forward", sums);
    sce_pair_backward(form, odds, sites, STATES, gaps, factors, factors + LANES, factors + 2 * LANES, 0.25f, carry,
                      matched, sums, likely, &found);
    SHOW("sce_pair_backward", matched), SHOW("sce_pair_backward", carry), SHOW("sce_pair_backward", likely);
    for (int k = 0; k < 32 * WORDS; k++) holds[k] = (uint64_t)1 << below(SCE_PLACES);
    for (int p = 0; p < LONGEST; p++) codes[p] = below(32);
    sce_common(form, codes, LONGEST, holds, 3, level), SHOW("sce_common", level);
}

int main(int count, char **arguments) {
    (void)arguments;
    int form = count > 1 ? sce_has_avx2() : 0;
    unsigned before = sce_flush_denormals();
    elementwise(form);
    by_letter(form, 4), by_letter(form, 20);
    sweeps(form, 0x1p-19f), sweeps(form, 0x1p-84f);
    for (int length = 2; length <= LONGEST; length += length < 17 ? 1 : 53) look_ahead(form, length);
    pairs(form);
    sce_restore_denormals(before);
    return 0;
}
