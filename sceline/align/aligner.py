"""Runs the engine over batches of records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..engine.interface import Paths
from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .options import AlignOptions
from .results import Aligned
from .suspects import SuspectCheck, reverse_complemented
from .workspaces import Workspaces

# Columns times residues in a batch: some tens of milliseconds of work.
_CELLS_PER_BATCH = 2_000_000
_FULL_POTTS_COST = 50
_TELLING_LENGTH = 20  # residues; a shorter member may well score as chance does


class Aligner:
    """A Job."""

    def __init__(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool = False) -> None:
        self._model, self._options, self._thermodynamics = model, options, thermodynamics
        self._workspaces = Workspaces(model, replace(options.for_engine(model), thermodynamics=thermodynamics))
        self._suspects = SuspectCheck(model, self._workspaces)
        cost = _FULL_POTTS_COST if model.kind == "paper" or options.exact else 1
        self.residues_per_item = _CELLS_PER_BATCH // cost // max(model.length, 30) + 1

    def __reduce__(self) -> tuple[object, ...]:
        return Aligner, (self._model, self._options, self._thermodynamics)

    def work_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))

    def cancel(self) -> None:
        self._workspaces.cancel()

    def do(self, records: Records) -> Aligned:
        paths, turned, notes = self._workspaces.align(records), np.zeros(len(records), bool), Notes()
        if self._options.both_strands:
            other = reverse_complemented(records, self._model.alphabet)
            other_paths = self._workspaces.align(other)
            turned = other_paths.free_entropy > paths.free_entropy
            by_residue = np.repeat(turned, np.diff(records.offsets))
            records = replace(records, codes=np.where(by_residue, other.codes, records.codes))
            choices = {"pointers": turned[:, None], "posteriors": by_residue}
            pairs = ((choices.get(name, turned), name) for name in vars(paths))
            paths = Paths(*(np.where(choice, vars(other_paths)[name], vars(paths)[name]) for choice, name in pairs))
        elif self._model.alphabet.is_nucleic:
            what = "fit better on the other strand, which --both-strands also tries"
            notes.add_flagged(what, records, self._suspects.reversed(records, paths))
        what = "had a further copy of the domain: `sceline search -A` gives a row per copy"
        notes.add_flagged(what, records, self._suspects.repeated(records, paths))
        if self._model.kind == "anchored" and self._options.beta is None:
            log_odds = paths.free_entropy - self._model.hamiltonian.excess + self._model.inference.member_odds
            what = "scored as unrelated sequence does, and got low PP in the model's columns"
            notes.add_flagged(what, records, (log_odds < 0) & (np.diff(records.offsets) >= _TELLING_LENGTH))
        note_doubts(records, paths, notes)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths, turned, notes)


def note_doubts(records: Records, paths: Paths, notes: Notes) -> None:
    notes.add_flagged("did not converge", records, ~paths.converged)
    notes.add_flagged("had per-column maxima that are not a path, and fell back to Viterbi", records, paths.fell_back)
