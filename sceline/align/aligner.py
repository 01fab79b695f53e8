"""Runs the engine over batches of records."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import not_

from .._arrays import zeros
from .._frozen import replace
from .._notes import Notes, SequenceNote
from ..engine.interface import Paths
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .options import AlignOptions
from .results import Aligned
from .suspects import SuspectCheck
from .workspaces import Workspaces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import FlagBuffer

# Columns times residues in a batch: some tens of milliseconds of work.
_CELLS_PER_BATCH = 2_000_000
_FULL_POTTS_COST = 50  # times the work per cell, for a full Potts model or an unpruned lattice
TELLING_LENGTH = 20  # residues; a shorter member may well score as chance does


def item_size(columns: int, cost: int = 1) -> int:
    """The residues of a batch for a model of so many columns, if a cell costs so many times the usual."""
    return _CELLS_PER_BATCH // cost // max(columns, 30) + 1


class Aligner:
    """Aligns batches of records to one model. Picklable, so the same object runs on threads and on Dask workers.

    It is a `parallel.jobs.SequenceJob`. With `thermodynamics`, each result has the internal energy and the entropy too.
    """

    def __init__(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool = False) -> None:
        self._model, self._options, self._thermodynamics = model, options, thermodynamics
        self._workspaces = Workspaces(model, replace(options.for_engine(model), thermodynamics=thermodynamics))
        self._suspects = SuspectCheck(model, self._workspaces)
        cost = _FULL_POTTS_COST if model.kind == "paper" or options.exact else 1
        self.residues_per_item = item_size(model.length, cost)

    def __reduce__(self) -> tuple[object, ...]:
        return Aligner, (self._model, self._options, self._thermodynamics)

    def items_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))

    def cancel(self) -> None:
        self._workspaces.cancel()

    def do(self, records: Records) -> Aligned:
        """Align one batch, and note the records whose rows could mislead."""
        notes = Notes()
        records, paths, turned = self._on_a_strand(records, notes)
        notes.add_flagged(SequenceNote.FURTHER_COPY, records.names, self._suspects.repeated(records, paths))
        if self._options.beta is None:  # at another β, scores are no log-odds
            notes.add_flagged(SequenceNote.UNRELATED_TO_MODEL, records.names, _are_unrelated(records, paths))
        note_doubts(records, paths, notes)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths, turned, notes)

    def _on_a_strand(self, records: Records, notes: Notes) -> tuple[Records, Paths, FlagBuffer]:
        """The records as they are to be shown, their paths, and which of them were reverse complemented."""
        paths = self._workspaces.align(records)
        if self._options.both_strands:
            from .strands import on_better_strand

            other = records.reverse_complemented(self._model.alphabet)
            return on_better_strand(records, paths, other, self._workspaces.align(other))
        if self._model.alphabet.is_nucleic:
            is_better_reversed = self._suspects.reversed(records, paths)
            notes.add_flagged(SequenceNote.BETTER_ON_OTHER_STRAND, records.names, is_better_reversed)
        return records, paths, zeros(len(records), "?")


def _are_unrelated(records: Records, paths: Paths) -> list[bool]:
    """Per record: whether it has a path, is long enough to judge, and is more likely no member than a member."""
    facts = zip(paths.membership, records.lengths(), paths.free_entropy, strict=True)
    return [membership < 0.5 and length >= TELLING_LENGTH and score > -math.inf for membership, length, score in facts]


def note_doubts(records: Records, paths: Paths, notes: Notes) -> None:
    """Note the records for which the iteration or the decoder did not do as asked."""
    notes.add_flagged(SequenceNote.NOT_CONVERGED, records.names, map(not_, paths.converged))
    notes.add_flagged(SequenceNote.FELL_BACK_TO_VITERBI, records.names, paths.fell_back)
