"""Leaves out the columns whose mean PP is low, for tree builders."""

import string
from collections.abc import Iterable

import numpy as np

from ..._errors import ScelineError
from ..._frozen import replace
from ..._ndarrays import Flags
from .._row_text import POSTERIOR_UNIT, column_posteriors
from ..rows import Rows
from .layout import Layout

# In SS_cons, < pairs with >, and in a pseudoknot an upper-case letter pairs with the same one in lower case.
_OPENER_OF = dict(zip(">" + string.ascii_lowercase, "<" + string.ascii_uppercase, strict=True))


def check_mask(least: float) -> None:
    """Raise unless the mask's threshold of mean PP is a probability."""
    if not 0 <= least <= 1:
        raise ScelineError(f"the mask is a mean PP from 0 to 1, not {least:g}")


def confident_columns(batches: Iterable[Rows], least: float, unit: int = 1) -> Flags:
    """Flag the columns whose residues have a mean PP of `least` or more. That mean is what PP_cons rounds.

    Each group of `unit` columns goes by its first, which keeps codons whole.
    """
    check_mask(least)
    totals = np.zeros((2, 1), np.int64)  # broadcasts to the number of columns
    for rows in batches:
        assert rows.posteriors is not None
        totals = totals + column_posteriors(rows.posteriors, rows.records.offsets, rows.pointers)
    sums, counts = totals[:, ::unit].repeat(unit, axis=1)
    means = sums * POSTERIOR_UNIT / counts.clip(1)
    if means.max() < least:
        raise ScelineError(
            f"the mask leaves nothing: no column has a mean PP of {least:g}, the best has {means.max():.2f}"
        )
    kept: Flags = means >= least
    return kept


def masked_rows(rows: Rows, kept: Flags) -> Rows:
    """The rows with only the kept columns. The other columns' residues become inserts, which `masked_layout` omits."""
    pointers = np.ascontiguousarray(np.asarray(rows.pointers)[:, kept])
    return Rows(rows.alphabet, rows.records, pointers, rows.posteriors)


def masked_layout(layout: Layout, kept: Flags) -> Layout:
    """The layout for `masked_rows`: it has no inserts, and its SS_cons and MM lines have only the kept columns."""
    structure = _without_broken_pairs(layout.structure, kept)
    return replace(
        layout, matchonly=True, structure=_kept_symbols(structure, kept), mask=_kept_symbols(layout.mask, kept)
    )


def _without_broken_pairs(structure: str, kept: Flags) -> str:
    """The SS_cons line, in which a base whose partner is not kept has become unpaired."""
    symbols = list(structure)
    open_columns: dict[str, list[int]] = {opener: [] for opener in _OPENER_OF.values()}
    for column, symbol in enumerate(structure):
        if symbol in open_columns:
            open_columns[symbol].append(column)
        elif symbol in _OPENER_OF:
            partner = open_columns[_OPENER_OF[symbol]].pop()
            if not (kept[column] and kept[partner]):
                symbols[column] = symbols[partner] = ":"
    return "".join(symbols)


def _kept_symbols(line: str, kept: Flags) -> str:
    if not line:
        return ""
    return "".join(line[column] for column in np.flatnonzero(kept))
