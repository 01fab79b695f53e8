"""Leaves out the columns whose mean PP is low, for tree builders."""

from collections.abc import Callable, Iterable
from itertools import compress

import numpy as np

from ..._errors import ScelineError
from ..._frozen import replace
from ..._ndarrays import Flags
from .._row_text import POSTERIOR_UNIT, column_posteriors
from ..rows import Rows
from ..wuss import structure_at
from .layout import Layout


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
    """The rows with only the kept columns. The other columns' residues become inserts."""
    pointers = np.ascontiguousarray(np.asarray(rows.pointers)[:, kept])
    return Rows(rows.alphabet, rows.records, pointers, rows.posteriors)


def masked(batches: Callable[[], Iterable[Rows]], layout: Layout, least: float) -> tuple[Iterable[Rows], Layout]:
    """The rows and their layout with only the `confident_columns`. `batches` gives the rows, and is called twice."""
    kept = confident_columns(batches(), least, layout.unit)
    structure = layout.structure and structure_at(layout.structure, np.flatnonzero(kept).tolist())
    mask = "".join(compress(layout.mask, kept))
    masked_layout = replace(layout, matchonly=True, structure=structure, mask=mask)
    return (masked_rows(rows, kept) for rows in batches()), masked_layout
