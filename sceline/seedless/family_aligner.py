"""Aligns any sequence of the input, once the family has been learned."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Doubles, Flags
from .._frozen import replace
from ..align.aligner import TELLING_LENGTH, item_size
from ..align.options import AlignOptions
from ..align.results import Aligned
from ..align.workspaces import Workspaces
from ..engine.interface import Paths
from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from ..model.hamiltonian import Hamiltonian
from .orientation import fits_better_turned
from .votes import Proposal, Voters

STRANGERS = "showed no clear likeness to the main family"


@dataclass(frozen=True, eq=False)
class Family:
    """What has been learned of the input."""

    model: FamilyModel  # for members
    chain: Hamiltonian  # whose scores tell members, and strands
    voters: Voters | None = None
    most_doubt: float = 1.0  # beyond which the voters are asked


def doubts(records: Records, paths: Paths) -> Doubles:
    """Per sequence, the share of its residues that cannot be expected to lie in the right column."""
    pointers, offsets = np.asarray(paths.pointers), np.asarray(records.offsets)
    rows, columns = np.nonzero(pointers)
    sure = np.bincount(rows, np.asarray(paths.posteriors)[offsets[rows] + pointers[rows, columns] - 1], len(records))
    shares: Doubles = 1 - sure / np.diff(offsets).clip(1)
    return shares


def _proposal(records: Records, paths: Paths, row: int, is_member: bool) -> Proposal:
    own = slice(records.offsets[row], records.offsets[row + 1])
    codes, posteriors = np.asarray(records.codes)[own], np.asarray(paths.posteriors)[own]
    return Proposal(codes, np.asarray(paths.pointers)[row], posteriors, is_member)


class FamilyAligner:
    """A `parallel.jobs.Job` that aligns batches to a Family."""

    def __init__(self, family: Family, thermodynamics: bool = False) -> None:
        self._family, self._thermodynamics, self._local = family, thermodynamics, threading.local()
        settings = AlignOptions().for_engine(family.model)
        self._workspaces = Workspaces(family.model, replace(settings, thermodynamics=thermodynamics))
        self._scorers = Workspaces(replace(family.model, hamiltonian=family.chain), settings)
        self.residues_per_item = item_size(family.model.length)

    def __reduce__(self) -> tuple[object, ...]:
        return FamilyAligner, (self._family, self._thermodynamics)

    def work_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))

    def cancel(self) -> None:
        self._workspaces.cancel()

    def do(self, records: Records) -> Aligned:
        """Align one batch, and note the records that were turned or do not seem to belong."""
        family, notes = self._family, Notes()
        self._workspaces.check_lengths(records)
        records, scores, turned = self._on_best_strand(records)
        paths, lengths = self._workspaces.align(records), np.diff(records.offsets)
        strangers = (scores < 0) & (lengths >= TELLING_LENGTH)
        if family.voters:
            doubtful = (strangers | (doubts(records, paths) > family.most_doubt)) & (lengths > 0)
            self._ask(
                family.voters,
                [_proposal(records, paths, row, not strangers[row]) for row in np.flatnonzero(doubtful).tolist()],
            )
        notes.add_flagged("fitted the other strand, and were reverse complemented", records, turned)
        notes.add_flagged(STRANGERS, records, strangers)
        return Aligned(Rows(family.model.alphabet, records, paths.pointers, paths.posteriors), paths, turned, notes)

    def _ask(self, voters: Voters, proposals: list[Proposal]) -> None:
        if not hasattr(self._local, "hmm"):
            self._local.hmm = voters.targets.pair_hmm()
        if proposals:
            voters.revise(self._local.hmm, proposals)

    def _on_best_strand(self, records: Records) -> tuple[Records, Doubles, Flags]:
        alphabet, scores = self._family.model.alphabet, self._scores(records)
        if not alphabet.is_nucleic:
            return records, scores, np.zeros(len(records), bool)
        other = records.reverse_complemented(alphabet)
        turned = fits_better_turned(scores, other_scores := self._scores(other))
        codes = np.where(np.repeat(turned, records.lengths()), other.codes, records.codes)
        return replace(records, codes=codes), np.where(turned, other_scores, scores), turned

    def _scores(self, records: Records) -> Doubles:
        offsets = np.asarray(records.offsets)
        return np.asarray(self._scorers.for_this_thread().guide_scores(records.codes, offsets[:-1], offsets[1:]))
