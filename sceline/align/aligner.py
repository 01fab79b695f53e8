"""Runs the engine over batches of records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Flags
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
_FULL_POTTS_COST = 50  # times the work per cell, for a full Potts model or an unpruned lattice
_TELLING_LENGTH = 20  # residues; a shorter member may well score as chance does


class Aligner:
    """Aligns batches of records to one model. Picklable, so the same object runs on threads and on Dask workers.

    It is a `parallel.jobs.Job`. With `thermodynamics`, each result has the internal energy and the entropy too.
    """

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
        """Align one batch, and note the records whose rows could mislead."""
        paths, turned, notes = self._workspaces.align(records), np.zeros(len(records), bool), Notes()
        if self._options.both_strands:
            records, paths, turned = self._on_better_strand(records, paths)
        elif self._model.alphabet.is_nucleic:
            what = "fit better on the other strand, which --both-strands also tries"
            notes.add_flagged(what, records, self._suspects.reversed(records, paths))
        what = "had a further copy of the domain: `sceline search -A` gives a row per copy"
        notes.add_flagged(what, records, self._suspects.repeated(records, paths))
        if self._options.beta is None:  # at another β, scores are no log-odds
            is_stranger = (paths.membership < 0.5) & (np.diff(records.offsets) >= _TELLING_LENGTH)
            what = "scored as unrelated sequence does, and got low PP in the model's columns"
            notes.add_flagged(what, records, is_stranger & paths.pointers.any(axis=1))
        note_doubts(records, paths, notes)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths, turned, notes)

    def _on_better_strand(self, records: Records, paths: Paths) -> tuple[Records, Paths, Flags]:
        """Each record and its path on the strand that scores higher, and whether that is the other one."""
        other = reverse_complemented(records, self._model.alphabet)
        other_paths = self._workspaces.align(other)
        turned = other_paths.free_entropy > paths.free_entropy
        by_residue = np.repeat(turned, np.diff(records.offsets))
        better = Paths(
            pointers=np.where(turned[:, None], other_paths.pointers, paths.pointers),
            posteriors=np.where(by_residue, other_paths.posteriors, paths.posteriors),
            free_entropy=np.where(turned, other_paths.free_entropy, paths.free_entropy),
            energy=np.where(turned, other_paths.energy, paths.energy),
            converged=np.where(turned, other_paths.converged, paths.converged),
            iterations=np.where(turned, other_paths.iterations, paths.iterations),
            fell_back=np.where(turned, other_paths.fell_back, paths.fell_back),
            membership=np.where(turned, other_paths.membership, paths.membership),
            internal_energy=np.where(turned, other_paths.internal_energy, paths.internal_energy),
            entropy=np.where(turned, other_paths.entropy, paths.entropy),
        )
        return replace(records, codes=np.where(by_residue, other.codes, records.codes)), better, turned


def note_doubts(records: Records, paths: Paths, notes: Notes) -> None:
    """Note the records for which the iteration or the decoder did not do as asked."""
    notes.add_flagged("did not converge", records, ~paths.converged)
    notes.add_flagged("had per-column maxima that are not a path, and fell back to Viterbi", records, paths.fell_back)
