"""`sceline.compare`."""

from collections.abc import Iterable
from typing import Any

from .._notes import Notes
from .._types import StrPath
from .alignments import Alignment, rows_in
from .inputs import warn_of
from .model import Model


def compare(
    reference: StrPath | Iterable[Alignment],
    target: StrPath | Iterable[Alignment],
    *,
    model: Model | None = None,
    plot: StrPath | None = None,
) -> dict[str, Any]:
    """The columns of `sceline compare --tsv`, by name."""
    from ..analysis import comparison
    from ..analysis.plots import drawing

    own, notes = model._model if model else None, Notes()
    with drawing(plot) as picture:
        first, second = (rows_in(alignment, own, notes) for alignment in (reference, target))
        table = comparison.compare(first, second, own, notes)
        if picture:
            picture.comparison(table)
    warn_of(notes)
    return table
