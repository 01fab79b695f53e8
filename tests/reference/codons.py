"""The kernels of sceline/coding, written plainly."""

import re
from functools import cache

from sceline.model.hamiltonian import DD, DM, II, MD, MI, MM


def best_local_score(chain, residues, odds, shift_cost, anchor=None):
    """The best local alignment of DNA to a chain. `residues[p]` is the residue of the codon that starts at base p."""
    never, steps = -float("inf"), chain.transitions

    # Each function is the best path that has used p bases. With `anchored`, it must have matched the anchor.
    @cache
    def matched(p, column, anchored):
        if p < 3:
            return never
        residue = residues[p - 3]
        needed = anchored and p - 3 != anchor
        before = max(ready(p - 3, column, needed), ready(max(p - 4, 0), column, needed) - shift_cost)
        whole_codon = before + chain.fields[column, residue] + odds[residue]
        return max(whole_codon, ready(p - 2, column, anchored) - shift_cost)

    @cache
    def inserted(p, column, anchored):
        if p < 3:
            return never
        opened = matched(p - 3, column, anchored) + steps[column, MI]
        return max(opened, inserted(p - 3, column, anchored) + steps[column, II]) + odds[residues[p - 3]]

    @cache
    def deleted(p, column, anchored):
        if column == 0:
            return never
        opened = matched(p, column - 1, anchored) + steps[column - 1, MD]
        return max(opened, deleted(p, column - 1, anchored) + steps[column - 1, DD])

    @cache
    def ready(p, column, anchored):
        starting = never if anchored else 0
        if column == 0:
            return starting
        last = column - 1
        after_match, after_gap = (
            matched(p, last, anchored) + steps[last, MM],
            deleted(p, last, anchored) + steps[last, DM],
        )
        return max(starting, after_match, after_gap, inserted(p, last, anchored))

    ends = [(p, column) for p in range(len(residues) + 3) for column in range(len(chain.fields))]
    return max(matched(p, column, anchor is not None) for p, column in ends)


def open_frames(frames, min_residues, min_at_ends, is_cut_at_start, is_cut_at_end):
    """(first base, text) of each ORF of the three translations of a record."""
    for frame, text in enumerate(frames):
        for orf in re.finditer(r"[^*]+", text):
            has_stop_before, has_stop_after = orf.start() > 0, orf.end() < len(text)
            if len(orf[0]) >= (min_residues if has_stop_before and has_stop_after else min_at_ends):
                before = "*" if has_stop_before or is_cut_at_start else ""
                after = "*" if has_stop_after or is_cut_at_end else ""
                yield frame + 3 * (orf.start() - len(before)), before + orf[0] + after
