"""`sceline.compare`."""

from collections.abc import Iterable
from typing import Any

from .._notes import Notes
from .._types import StrPath
from .alignments import Alignment, rows_from_file_or_alignments
from .inputs import issue_warnings
from .model import Model


def compare(
    reference: StrPath | Iterable[Alignment],
    target: StrPath | Iterable[Alignment],
    *,
    model: Model | None = None,
    plot: StrPath | None = None,
) -> dict[str, Any]:
    """Compare two alignments of the same sequences. Returns the columns of `sceline compare --tsv`, by name."""
    from ..analysis import comparison
    from ..analysis.plots import drawing

    family_model = model._model if model else None
    notes = Notes()
    with drawing(plot) as picture:
        reference_rows = rows_from_file_or_alignments(reference, family_model, notes)
        target_rows = rows_from_file_or_alignments(target, family_model, notes)
        table = comparison.compare(reference_rows, target_rows, family_model, notes)
        if picture:
            picture.comparison(table)
    issue_warnings(notes)
    return table
