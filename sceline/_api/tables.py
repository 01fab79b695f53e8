"""Comparing alignments, and what the functions that return tables share."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._output import Path
from ..formats.records import Notes
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .alignments import Alignment, rows_of
from .inputs import warn_of

if TYPE_CHECKING:
    from .model import Model


def rows_in(alignment: Path | Iterable[Alignment], model: FamilyModel | None) -> Rows:
    from ..formats.aligned import read_rows

    return read_rows(alignment, model) if isinstance(alignment, str | os.PathLike) else rows_of(list(alignment), model)


def compare(
    reference: Path | Iterable[Alignment],
    target: Path | Iterable[Alignment],
    *,
    model: "Model | None" = None,
    plot: Path | None = None,
) -> dict[str, Any]:
    """The columns of `sceline compare --tsv`, by name."""
    from ..analysis import comparison
    from ..analysis.plots import drawing

    own, notes = model._model if model else None, Notes()
    with drawing(plot) as picture:
        table = comparison.compare(rows_in(reference, own), rows_in(target, own), own, notes)
        if picture:
            picture.comparison(table)
    warn_of(notes.lines())
    return table
