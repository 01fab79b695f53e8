/* One panel's rows of the backward Viterbi pass. lookahead.h includes this for each type of vector, and explains it. */

ATTRIBUTES void NAME(const sce_pass *pass, ptrdiff_t panel, ptrdiff_t first, ptrdiff_t last) {
    const ptrdiff_t vectors = pass->vectors, mask = pass->row_mask;
    const ptrdiff_t next_panel = vectors * SCE_CELL_SCORES, row_size = pass->panels * next_panel;
    const int is_last_panel = panel == pass->panels - 1;
    const VECTOR never = ALL(NEVER), zero = ALL(0);
    const VECTOR *const guides = (const VECTOR *)pass->guide + panel * vectors * SCE_GUIDE_WIDTH;
    VECTOR *const cells = (VECTOR *)pass->cells + panel * next_panel;
    VECTOR *const all_carried = (VECTOR *)pass->carried + panel * vectors * SCE_CARRIED_SCORES;

    /* The cost of a run of gaps through one whole lane, and through two, four and eight. */
    VECTOR across_1 = zero;
    for (ptrdiff_t q = 0; q < vectors; q++) across_1 = ADD(across_1, guides[q * SCE_GUIDE_WIDTH + SCE_DD]);
    const VECTOR across_2 = ADD(across_1, SHIFT(across_1, zero, 1));
#if LANES > 4
    const VECTOR across_4 = ADD(across_2, SHIFT(across_2, zero, 2));
#endif
#if LANES > 8
    const VECTOR across_8 = ADD(across_4, SHIFT(across_4, zero, 4));
#endif

    for (ptrdiff_t p = last; p >= first; p--) {
        VECTOR *const row = cells + (p & mask) * row_size;
        const VECTOR *const one_on = cells + ((p + 1) & mask) * row_size;
        const VECTOR *const two_on = cells + ((p + 2) & mask) * row_size;
        const VECTOR *const coming = cells + ((p > 0 ? p - 1 : p) & mask) * row_size;
        const int code = pass->codes[p], is_stop = code == pass->stop;
        const int end = p == pass->residues - 1 ? SCE_END_FLUSH : SCE_END_FLANKED;
        /* The first lane of these is the column after the panel. */
        const VECTOR match_after = is_last_panel ? never : one_on[next_panel + SCE_MATCH];
        const VECTOR insert_after = is_last_panel ? never : two_on[next_panel + SCE_INSERT];
        const VECTOR gap_after = is_last_panel ? never : row[next_panel + SCE_GAP];
        /* `match`, `gap` and `insert` are of the next column. For the last vector, that is the first's next lane. */
        const VECTOR last_match = SHIFT(one_on[SCE_MATCH], match_after, 1);
        const VECTOR last_insert = SHIFT(two_on[SCE_INSERT], insert_after, 1);

        /* The gaps, as if none of their runs went on into the next lane. */
        VECTOR match = last_match, insert = last_insert, gap = SHIFT(never, gap_after, 1);
        for (ptrdiff_t q = vectors - 1; q >= 0; q--) {
            const VECTOR *guide = guides + q * SCE_GUIDE_WIDTH;
            gap = MAX(MAX(ADD(match, guide[SCE_DM]), ADD(insert, guide[SCE_DI])), ADD(gap, guide[SCE_DD]));
            row[q * SCE_CELL_SCORES + SCE_GAP] = gap;
            match = one_on[q * SCE_CELL_SCORES + SCE_MATCH];
            insert = two_on[q * SCE_CELL_SCORES + SCE_INSERT];
        }
        /* The true gap of each lane's first column, from those of all the later lanes. */
        gap = MAX(gap, ADD(SHIFT(gap, never, 1), across_1));
        gap = MAX(gap, ADD(SHIFT(gap, never, 2), across_2));
#if LANES > 4
        gap = MAX(gap, ADD(SHIFT(gap, never, 4), across_4));
#endif
#if LANES > 8
        gap = MAX(gap, ADD(SHIFT(gap, never, 8), across_8));
#endif

        match = last_match, insert = last_insert, gap = SHIFT(gap, gap_after, 1);
        for (ptrdiff_t q = vectors - 1; q >= 0; q--) {
            const VECTOR *guide = guides + q * SCE_GUIDE_WIDTH;
            VECTOR *cell = row + q * SCE_CELL_SCORES, *carried = all_carried + q * SCE_CARRIED_SCORES;
            /* The rows of a long sequence are in no cache, and the loop above would have to wait for each. */
            __builtin_prefetch(coming + q * SCE_CELL_SCORES + SCE_MATCH, 1);
            __builtin_prefetch(coming + q * SCE_CELL_SCORES + SCE_INSERT, 1);
            VECTOR onward = MAX(MAX(ADD(match, guide[SCE_MM]), ADD(insert, guide[SCE_MI])), guide[end]);
            onward = MAX(onward, ADD(gap, guide[SCE_MD]));
            VECTOR here = ADD(onward, guide[code]);
            if (is_stop) here = never;
            const VECTOR by_short = MAX(here, ADD(carried[SCE_BY_SHORT], guide[SCE_EXTEND]));
            const VECTOR by_long = MAX(here, ADD(carried[SCE_BY_LONG], guide[SCE_LONG_EXTEND]));
            gap = MAX(cell[SCE_GAP], ADD(gap, guide[SCE_DD]));
            match = one_on[q * SCE_CELL_SCORES + SCE_MATCH];
            insert = two_on[q * SCE_CELL_SCORES + SCE_INSERT];
            cell[SCE_MATCH] = here;
            cell[SCE_GAP] = gap;
            cell[SCE_INSERT] = MAX(by_short, ADD(by_long, guide[SCE_LONG_OPEN]));
            carried[SCE_BY_SHORT] = by_short;
            carried[SCE_BY_LONG] = by_long;
            if (p > 0) carried[SCE_BEST_MATCH] = MAX(carried[SCE_BEST_MATCH], here);
        }
    }
}

#undef NAME
#undef ATTRIBUTES
#undef LANES
#undef NEVER
#undef VECTOR
#undef ALL
#undef ADD
#undef MAX
#undef SHIFT
