"""The step of `sceline msa` that depends on `--translate`, for the command and the Python call."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from .._notes import Notes
from .._types import StrPath
from ..formats.records import Records
from ..seedless.msa_pipeline import FamilyAlignment, aligned_family
from .translation import Translation

if TYPE_CHECKING:
    from .gene_family import GeneFamily


def aligned_sequences(
    batches: Iterable[Records], path: StrPath | None, notes: Notes, translation: Translation | None, **options: Any
) -> "AbstractContextManager[FamilyAlignment | GeneFamily]":
    """`aligned_family` with these options, or with a `translation` the same for coding DNA."""
    if translation is None:
        return aligned_family(batches, path, notes, **options)
    from .gene_family import aligned_genes

    return aligned_genes(batches, path, notes, translation, **options)
