"""Runs the engine over batches of records."""

import math
from collections.abc import Iterable, Iterator
from operator import not_

from .._arrays import Flags, zeros
from .._frozen import replace
from ..engine.interface import Paths
from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .options import AlignOptions
from .results import Aligned
from .suspects import SuspectCheck
from .workspaces import Workspaces

# Columns times residues in a batch: some tens of milliseconds of work.
_CELLS_PER_BATCH = 2_000_000
_FULL_POTTS_COST = 50  # times the work per cell, for a full Potts model or an unpruned lattice
TELLING_LENGTH = 20  # residues; a shorter member may well score as chance does


def item_size(columns: int, cost: int = 1) -> int:
    """The residues of a batch for a model of so many columns, if a cell costs so many times the usual."""
    return _CELLS_PER_BATCH // cost // max(columns, 30) + 1


class Aligner:
    """Aligns batches of records to one model. Picklable, so the same object runs on threads and on Dask workers.

    It is a `parallel.jobs.Job`. With `thermodynamics`, each result has the internal energy and the entropy too.
    """

    def __init__(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool = False) -> None:
        self._model, self._options, self._thermodynamics = model, options, thermodynamics
        self._workspaces = Workspaces(model, replace(options.for_engine(model), thermodynamics=thermodynamics))
        self._suspects = SuspectCheck(model, self._workspaces)
        cost = _FULL_POTTS_COST if model.kind == "paper" or options.exact else 1
        self.residues_per_item = item_size(model.length, cost)

    def __reduce__(self) -> tuple[object, ...]:
        return Aligner, (self._model, self._options, self._thermodynamics)

    def work_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))

    def cancel(self) -> None:
        self._workspaces.cancel()

    def do(self, records: Records) -> Aligned:
        """Align one batch, and note the records whose rows could mislead."""
        notes = Notes()
        records, paths, turned = self._on_a_strand(records, notes)
        what = "had a further copy of the domain: `sceline search -A` gives a row per copy"
        notes.add_flagged(what, records, self._suspects.repeated(records, paths))
        if self._options.beta is None:  # at another β, scores are no log-odds
            facts = zip(paths.membership, records.lengths(), paths.free_entropy, strict=True)
            strangers = [share < 0.5 and size >= TELLING_LENGTH and score > -math.inf for share, size, score in facts]
            what = "scored as unrelated sequence does, and got low PP in the model's columns"
            notes.add_flagged(what, records, strangers)
        note_doubts(records, paths, notes)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths, turned, notes)

    def _on_a_strand(self, records: Records, notes: Notes) -> tuple[Records, Paths, Flags]:
        """The records as they are to be shown, their paths, and which of them were reverse complemented."""
        paths = self._workspaces.align(records)
        if self._options.both_strands:
            from .strands import on_better_strand

            other = records.reverse_complemented(self._model.alphabet)
            return on_better_strand(records, paths, other, self._workspaces.align(other))
        if self._model.alphabet.is_nucleic:
            what = "fit better on the other strand, which --both-strands also tries"
            notes.add_flagged(what, records, self._suspects.reversed(records, paths))
        return records, paths, zeros(len(records), "?")


def note_doubts(records: Records, paths: Paths, notes: Notes) -> None:
    """Note the records for which the iteration or the decoder did not do as asked."""
    notes.add_flagged("did not converge", records, map(not_, paths.converged))
    notes.add_flagged("had per-column maxima that are not a path, and fell back to Viterbi", records, paths.fell_back)
