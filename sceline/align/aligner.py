"""Runs the engine over batches of records."""

import math
from operator import not_

from .._arrays import zeros
from .._notes import Notes, SequenceNote
from ..engine.paths import Paths
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from ..parallel.job_bases import BatchJob
from .options import AlignOptions
from .results import Aligned
from .suspects import SuspectCheck

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import FlagBuffer

# A cell is one model column against one residue. So many of them are some tens of milliseconds of work.
_CELLS_PER_BATCH = 6_000_000
_MIN_COLUMNS_FOR_BATCH_SIZE = 30  # a shorter model gets the batches of one this long
_FULL_POTTS_COST = 50  # times the usual work per cell, for a full Potts model or an unpruned lattice
# A sequence is noted as unrelated if its membership is lower than this, and it has at least so many residues.
# A shorter member may well score as chance does.
_MIN_MEMBERSHIP = 0.5
MIN_RESIDUES_TO_JUDGE = 20


def batch_residues_for(columns: int, cost: int = 1) -> int:
    """The number of residues in a batch for a model of so many columns, if a cell costs `cost` times the usual."""
    return _CELLS_PER_BATCH // cost // max(columns, _MIN_COLUMNS_FOR_BATCH_SIZE) + 1


class Aligner(BatchJob):
    """Aligns batches of records to one model. Picklable, so the same object runs on threads and on Dask workers.

    It is a `parallel.jobs.SequenceJob`. Only with `thermodynamics` does a result have energies and the entropy.
    """

    def __init__(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool = False) -> None:
        self._model = model
        self._options = options
        self.engine = options.engine(model, "align", energies=thermodynamics, thermodynamics=thermodynamics)
        self._suspects = SuspectCheck(model, self.engine)
        cost = _FULL_POTTS_COST if model.kind == "paper" or options.exact else 1
        self.residues_per_item = batch_residues_for(model.length, cost)

    def cancel(self) -> None:
        self.engine.cancel()

    def do(self, records: Records) -> Aligned:
        """Align one batch, and note the records whose rows could mislead."""
        notes = Notes()
        records, paths, is_reversed = self._align_and_orient(records, notes)
        notes.add_flagged(SequenceNote.FURTHER_COPY, records.names, self._suspects.have_further_copy(records, paths))
        if self.engine.is_at_models_beta:  # at another β, the scores are not log-odds ratios
            notes.add_flagged(SequenceNote.UNRELATED_TO_MODEL, records.names, _are_unrelated(records, paths))
        note_convergence_and_fallback(records, paths, notes)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths, is_reversed, notes)

    def _align_and_orient(self, records: Records, notes: Notes) -> tuple[Records, Paths, FlagBuffer]:
        """The records on the strand to be shown, their paths, and which of them were reverse complemented.

        Without `--both-strands` none is, and one that would fit better on the other strand gets a note.
        """
        paths = self.engine.align(records)
        if self._options.both_strands:
            from .strands import choose_better_strand

            reverse = records.reverse_complemented(self._model.alphabet)
            return choose_better_strand(records, paths, reverse, self.engine.align(reverse))
        if self._model.alphabet.is_nucleic:
            is_better_reversed = self._suspects.fit_other_strand_better(records, paths)
            notes.add_flagged(SequenceNote.BETTER_ON_OTHER_STRAND, records.names, is_better_reversed)
        return records, paths, zeros(len(records), "?")


def _are_unrelated(records: Records, paths: Paths) -> list[bool]:
    """Per record: whether it is more likely unrelated than a member, is long enough to judge, and has a path."""
    return [
        membership < _MIN_MEMBERSHIP and length >= MIN_RESIDUES_TO_JUDGE and score > -math.inf
        for membership, length, score in zip(paths.membership, records.lengths(), paths.free_entropy, strict=True)
    ]


def note_convergence_and_fallback(records: Records, paths: Paths, notes: Notes) -> None:
    """Note the records whose iteration did not converge, and those whose decoder fell back to Viterbi."""
    notes.add_flagged(SequenceNote.NOT_CONVERGED, records.names, map(not_, paths.converged))
    notes.add_flagged(SequenceNote.FELL_BACK_TO_VITERBI, records.names, paths.fell_back)
