/* Runs every loop of the vector headers on fixed inputs, and prints a hash of the bits of each result.
 * bin/test-elsewhere compares the lines between processors and compilers. With an argument, the loops take the widest
 * form that this processor has. */
#include <stdio.h>

#include "letters.h"
#include "lookahead.h"
#include "pair_hmm.h"
#include "rows.h"
#include "screen.h"
#include "simd.h"
#include "subsequence.h"
#include "sweeps.h"

enum { STATES = 61, EDGES = 3 * (STATES - 3), COLUMNS = 9, LETTERS = 21, ROWS = STATES * SCE_BLOCK };
enum { TABLE = COLUMNS * LETTERS * SCE_BLOCK, LONGEST = 70 };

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
    fill(x, 1001, -(1 << 19), 0x1p-15f), fill(total, 1003, -(1 << 19), 0x1p-15f);
    is_safe[0] = sce_weights(form, x, total, 0.75f, 1001, powers);
    show("sce_weigh", powers, 1001 * sizeof(float));
    is_safe[1] = sce_weights(form, x, total, 4, 1001, (float[1008]){0});
    SHOW("sce_weights", is_safe);
    sce_add_rows(form, x, powers, 16, 24, 21, total), SHOW("sce_add_rows", total);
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

/* The forms stripe the columns in different ways, so the result is shown by column. No score here comes near the limits
 * of 16 bits, but for those that mean "never". */
static void look_ahead(int form, int is_16_bit, ptrdiff_t columns, ptrdiff_t length) {
    enum { MAX_PANEL_COLUMNS = 32, MAX_COLUMNS = 64, ROW = SCE_CELL_SCORES * MAX_COLUMNS, NEVER = INT16_MIN / 2 };
    static union { int16_t narrow[(LONGEST + 2) * ROW]; int32_t wide[(LONGEST + 2) * ROW]; } guide, cells, carried;
    static int32_t found[LONGEST][MAX_COLUMNS][SCE_CELL_SCORES];
    uint8_t codes[LONGEST];
    const ptrdiff_t lanes = sce_lanes(form, is_16_bit), panels = (columns + MAX_PANEL_COLUMNS - 1) / MAX_PANEL_COLUMNS;
    const ptrdiff_t vectors = (columns + panels * lanes - 1) / (panels * lanes), width = vectors * lanes;
#define VECTOR_OF(column) ((column) / width * vectors + (column) % vectors)
#define LANE_OF(column) ((column) % width / vectors)
#define SET(array, index, score) \
    (is_16_bit ? (array.narrow[index] = (score) < NEVER ? INT16_MIN : (score)) : (array.wide[index] = (score)))
    state = 1;
    for (int p = 0; p < length; p++) codes[p] = below(32);
    for (ptrdiff_t column = 0; column < panels * width; column++)
        for (int k = 0; k < SCE_GUIDE_WIDTH; k++) {
            int32_t score = (k < SCE_MM ? 200 : -1) - (int32_t)below(k == SCE_LONG_EXTEND ? 1 : 300);
            if (column >= columns) score = k < SCE_MM || (is_16_bit && k != SCE_DD) ? SCE_NEVER : 0;
            SET(guide, (VECTOR_OF(column) * SCE_GUIDE_WIDTH + k) * lanes + LANE_OF(column), score);
        }
    for (ptrdiff_t k = 0; k < (LONGEST + 2) * ROW; k++) SET(cells, k, SCE_NEVER), SET(carried, k, SCE_NEVER);
    sce_pass pass = {&guide, &cells, &carried, codes, length, panels, vectors, -1, 31};
    sce_look_ahead(form, is_16_bit, &pass, 0, length - 1);
    memset(found, 0, sizeof found);
    for (ptrdiff_t p = 0; p < length; p++)
        for (ptrdiff_t column = 0; column < columns; column++)
            for (int kind = 0; kind < SCE_CELL_SCORES; kind++) {
                ptrdiff_t vector = p * panels * vectors + VECTOR_OF(column);
                ptrdiff_t index = (vector * SCE_CELL_SCORES + kind) * lanes + LANE_OF(column);
                int32_t score = is_16_bit ? cells.narrow[index] : cells.wide[index];
                found[p][column][kind] = score < NEVER ? NEVER : score;
            }
    SHOW("sce_look_ahead", found);
}

/* A processor without a screen shows the result of the plain sum. */
static void screen(int is_vectorised, ptrdiff_t period) {
    static int8_t table[LETTERS * 2 * 192];
    uint8_t codes[LONGEST];
    int best = 0;
    for (int code = 0; code < LETTERS; code++)
        for (ptrdiff_t k = 0; k < period; k++)
            table[code * 2 * period + k] = table[(code * 2 + 1) * period + k] = (int)below(24) - 13;
    for (int p = 0; p < LONGEST; p++) codes[p] = below(LETTERS);
    for (ptrdiff_t first = 0; first < period; first++)
        for (int p = 0, score = 0; p < LONGEST; p++) {
            score += table[codes[p] * 2 * period + (first + p) % period];
            score = score < 0 ? 0 : score > 255 ? 255 : score;
            best = score > best ? score : best;
        }
    if (is_vectorised) best = sce_best_ungapped(table, period, codes, LONGEST);
    show("sce_best_ungapped", &best, sizeof best);
}

static void pairs(int form) {
    enum { ROW = 8 * SCE_LANES, WORDS = 3 * SCE_ABREAST };
    static float odds[ROW], factors[ROW], ends[2 * ROW], carry[3 * ROW], matches[ROW], sums[SCE_LANES], table[8 * ROW];
    static int32_t likely[ROW];
    static uint64_t holds[32 * WORDS], level[WORDS];
    const SceGaps gaps = {0x1p-5f, 0.75f, 0x1p-7f, 0.9375f, 0x1p-9f};
    const SceRow row = {0, ROW, odds, factors, ends, ends + ROW, 0.75f, 0x1p-4f, 0x1p-3f, 0.5f, 0.25f,
                        carry, carry + ROW, carry + 2 * ROW, matches};
    ScePowers powers[2];
    uint8_t codes[LONGEST];
    fill(table, 8 * ROW, 0, 0x1p-19f), fill(factors, ROW, 0, 0x1p-20f);
    fill(ends, 2 * ROW, 0, 0x1p-24f), fill(carry, 3 * ROW, 0, 0x1p-20f);
    sce_mix_odds(form, factors, 8, table, ROW, ROW, odds), SHOW("sce_mix_odds", odds);
    sce_add_context(form, factors, table, ROW, ROW, odds, odds), SHOW("sce_add_context", odds);
    sce_powers(gaps.short_extend, 1, powers), sce_powers(gaps.long_extend, 1, powers + 1);
    sce_pair_forward(form, &row, gaps, powers, sums);
    SHOW("sce_pair_forward", matches), SHOW("sce_pair_forward", carry), SHOW("sce_pair_forward", sums);
    sce_powers(gaps.short_extend, 0, powers), sce_powers(gaps.long_extend, 0, powers + 1);
    sce_pair_backward(form, &row, gaps, powers, 0.25f, likely);
    SHOW("sce_pair_backward", matches), SHOW("sce_pair_backward", carry), SHOW("sce_pair_backward", likely);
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
    for (int period = 32; period <= 192; period += 32) screen(count > 1 && sce_has_screen(), period);
    pairs(form);
    for (int columns = 1; columns <= 62; columns += columns < 17 ? 1 : 15)
        look_ahead(form, count > 1 && sce_has_16_bit_pass(form), columns, columns % 2 ? LONGEST : columns);
    sce_restore_denormals(before);
    return 0;
}
