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

_OPENER_OF = dict(zip(">" + string.ascii_lowercase, "<" + string.ascii_uppercase, strict=True))


def check_mask(least: float) -> None:
    """Refuse what is no probability."""
    if not 0 <= least <= 1:
        raise ScelineError(f"the mask is a mean PP from 0 to 1, not {least:g}")


def sure_columns(batches: Iterable[Rows], least: float) -> Flags:
    """The columns whose residues have a mean PP of at least this: the figure that PP_cons rounds."""
    check_mask(least)
    totals = np.zeros((2, 1), np.int64)
    for rows in batches:
        assert rows.posteriors is not None
        totals = totals + column_posteriors(rows.posteriors, rows.records.offsets, rows.pointers)
    sums, counts = totals
    means = sums * POSTERIOR_UNIT / counts.clip(1)
    if means.max() < least:
        raise ScelineError(
            f"the mask leaves nothing: no column has a mean PP of {least:g}, the best has {means.max():.2f}"
        )
    kept: Flags = means >= least
    return kept


def masked_rows(rows: Rows, kept: Flags) -> Rows:
    """The residues of the other columns become inserts, which `masked_layout` leaves out."""
    return Rows(rows.alphabet, rows.records, np.ascontiguousarray(np.asarray(rows.pointers)[:, kept]), rows.posteriors)


def masked_layout(layout: Layout, kept: Flags) -> Layout:
    """A base whose partner in SS_cons is left out becomes unpaired."""
    marks, opened = list(layout.structure), {opener: list[int]() for opener in _OPENER_OF.values()}
    for column, mark in enumerate(layout.structure):
        if mark in opened:
            opened[mark].append(column)
        elif mark in _OPENER_OF:
            partner = opened[_OPENER_OF[mark]].pop()
            if not (kept[column] and kept[partner]):
                marks[column] = marks[partner] = ":"
    structure, mask = (
        "".join(line[at] for at in np.flatnonzero(kept)) if line else "" for line in (marks, layout.mask)
    )
    return replace(layout, matchonly=True, structure=structure, mask=mask)
