"""Aligns any sequence of the input to the family's main columns: by its model, and by votes where that is unsure."""

import threading
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles, Flags, Floats, Ints, Offsets
from ...align.aligner import TELLING_LENGTH, item_size
from ...align.options import AlignOptions
from ...align.workspaces import Workspaces
from ...formats.records import Records, as_records
from ...model.family import FamilyModel
from ...model.hamiltonian import Hamiltonian
from ..orientation import fits_better_turned, shares_more_words_turned
from ..pairs.pair_scores import chance_score
from ..pairs.sides import side_of
from ..placed import NO_COLUMN, Placed, columns_of, key_of
from .calibration import placed_posteriors
from .scoring_models import MOST_MODEL_CELLS
from .votes import Ballot, Voters, Votes

_VOTERS, _LONG_VOTERS = 8, 3  # the second if there is no model
# The model's vote beside that of all the rows, by whether the alphabet is nucleic.
_MODEL_WEIGHT = {False: 0.4, True: 1.0}
_LEAST_VOTES = 0.02  # for a residue to get a column
_UNRELATED_WEIGHT = 0.5  # of the votes for a sequence that is like none of the voters
# In nats, what a row of the seed may gain from voters whose profiles have borrowed its own residues.
_SELF_MATCH_BONUS = 8.0
_RESIDUES_PER_ITEM_WITHOUT_MODEL = 100_000


class Family(Frozen, eq=False):
    """What has been learned of the input. A family of long sequences has no model."""

    voters: Voters
    column_posteriors: Floats  # the mean PP of each column in the seed
    core: Flags  # per row of the seed: it is of the main family
    unrelated: Flags  # per residue of the seed: it is in a stretch that is related to nothing
    model: FamilyModel | None = None  # for members
    chain: Hamiltonian | None = None  # whose scores tell members, and strands
    # The expected share of a sequence's residues outside their right column, above which the voters are asked.
    vote_threshold: float = 1.0

    @cached_property
    def seed_rows(self) -> dict[bytes, int]:
        """The number of each row of the seed, by its residues."""
        records = self.voters.records
        return {records.sequence(row).tobytes(): row for row in range(len(records))}


def doubts(placed: Placed) -> Doubles:
    """Per sequence, the share of its residues that cannot be expected to lie in the right column."""
    lengths = np.diff(placed.offsets)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    sure = np.bincount(rows, placed.posteriors * (placed.columns != NO_COLUMN), len(lengths))
    shares: Doubles = 1 - sure / lengths.clip(1)
    return shares


class FamilyAligner:
    """A `parallel.jobs.SequenceJob` that aligns batches to a Family."""

    def __init__(self, family: Family) -> None:
        self._family, self._alphabet, self._local = family, family.voters.alphabet, threading.local()
        self._is_cancelled, self.residues_per_item = False, _RESIDUES_PER_ITEM_WITHOUT_MODEL
        if family.model and family.chain:
            settings = AlignOptions().for_engine(family.model)
            self._aligners = Workspaces(family.model, settings)
            self._scorers = Workspaces(replace(family.model, hamiltonian=family.chain), settings)
            self.residues_per_item = item_size(family.model.length)

    def __reduce__(self) -> tuple[object, ...]:
        return FamilyAligner, (self._family,)

    def items_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._family.model:
            self._aligners.cancel()

    def do(self, records: Records) -> Placed:
        """Align one batch."""
        placed = self.uncalibrated(records)
        return replace(placed, posteriors=placed_posteriors(placed, self._family.column_posteriors, self._alphabet))

    def uncalibrated(self, records: Records) -> Placed:
        """The same, with the model's PP or the votes as they are."""
        family, placed = self._family, self.by_model(records)
        is_doubtful = ~placed.is_member | (doubts(placed) > family.vote_threshold)
        rows = np.flatnonzero(is_doubtful & (np.diff(placed.offsets) > 0))
        return self._with_votes(placed, rows) if len(rows) else placed

    def by_model(self, records: Records) -> Placed:
        """Without the voters. A sequence that is too long for the model gets no column, and counts as no member."""
        model, offsets = self._family.model, np.asarray(records.offsets)
        lengths = np.diff(offsets)
        fits = lengths * model.length <= MOST_MODEL_CELLS if model else np.zeros(len(records), bool)
        records, scores, turned = self._on_best_strand(records, fits)
        columns, posteriors = np.full(offsets[-1], NO_COLUMN, np.int32), np.ones(offsets[-1], np.float32)
        if fits.any():
            taken, own_offsets = np.repeat(fits, lengths), np.append(0, np.cumsum(lengths[fits]))
            paths = self._aligners.for_this_thread().align(np.asarray(records.codes)[taken], own_offsets)
            columns[taken], posteriors[taken] = columns_of(np.asarray(paths.pointers), own_offsets), paths.posteriors
        return Placed(records, columns, posteriors, turned, fits & ((scores >= 0) | (lengths < TELLING_LENGTH)))

    def _on_best_strand(self, records: Records, fits: Flags) -> tuple[Records, Doubles, Flags]:
        scores = self._scores(records, fits)
        if not self._alphabet.is_nucleic:
            return records, scores, np.zeros(len(records), bool)
        other = records.reverse_complemented(self._alphabet)
        turned = fits_better_turned(scores, other_scores := self._scores(other, fits))
        # The model says nothing of a sequence that is too long for it, nor of a read from a part that it lacks.
        if (is_unknown := ~turned & (scores <= 0)).any():
            turned |= is_unknown & shares_more_words_turned(self._family.voters.records, records, self._alphabet)
        codes = np.where(np.repeat(turned, records.lengths()), other.codes, records.codes)
        return replace(records, codes=codes), np.where(turned, other_scores, scores), turned

    def _scores(self, records: Records, fits: Flags) -> Doubles:
        offsets, scores = np.asarray(records.offsets), np.zeros(len(records))
        if fits.any():
            scorer = self._scorers.for_this_thread()
            scores[fits] = scorer.guide_scores(records.codes, offsets[:-1][fits], offsets[1:][fits])
        return scores

    def _with_votes(self, placed: Placed, rows: Offsets) -> Placed:
        """A copy in which the voters have revised the columns, the PP and the membership of these rows."""
        columns, posteriors, is_member = placed.columns.copy(), placed.posteriors.copy(), placed.is_member.copy()
        family, sequences = self._family, [np.asarray(placed.records.sequence(row)) for row in rows]
        if not hasattr(self._local, "hmm"):
            self._local.hmm = family.voters.pair_hmm()
        count = _VOTERS if family.model else _LONG_VOTERS
        queries, nearest = side_of(sequences, self._alphabet), family.voters.nearest(as_records(sequences), count + 1)
        for query, row in enumerate(rows.tolist()):
            if self._is_cancelled:
                raise InterruptedError
            seed_row = family.seed_rows.get(key_of(sequences[query], self._alphabet))
            others = nearest[query][nearest[query] != seed_row][:count]
            ballot = family.voters.ballot(self._local.hmm, queries, query, others)
            self_match_bonus = 0 if seed_row is None else _SELF_MATCH_BONUS
            is_related = ballot.best_score > chance_score(len(sequences[query])) + self_match_bonus
            own = placed.residues_of(row)
            columns[own], posteriors[own] = self._voted_row(placed, row, ballot, is_related, seed_row)
            if seed_row is not None:
                is_member[row] |= family.core[seed_row]
            else:
                is_member[row] |= is_related and family.core[others[0]]
        return replace(placed, columns=columns, posteriors=posteriors, is_member=is_member)

    def _voted_row(
        self, placed: Placed, row: int, ballot: Ballot, is_related: bool, seed_row: int | None
    ) -> tuple[Ints, Floats]:
        """The column and the PP of each residue of one row, from the votes and from the model's alignment."""
        voters, own, evidence = self._family.voters, placed.residues_of(row), ballot.votes
        if placed.is_member[row]:
            weight = _MODEL_WEIGHT[self._alphabet.is_nucleic]
            by_model = Votes.for_path(placed.columns[own], placed.posteriors[own])
            evidence = evidence.plus(by_model.scaled(weight)).scaled(1 / (1 + weight))
        elif not is_related:
            evidence = evidence.scaled(_UNRELATED_WEIGHT)
        if seed_row is None:
            votes = evidence = evidence.without(ballot.is_unrelated)
        else:
            # The voters' profiles have borrowed its residues, so they would take any stretch of it for related.
            unrelated = self._family.unrelated[voters.residues_of(seed_row)]
            evidence = evidence.without(np.pad(unrelated, (0, own.stop - own.start - len(unrelated))))  # a final `*`
            # It has a vote on itself, but that is no evidence, so PP leaves it out.
            in_seed = voters.columns[voters.residues_of(seed_row)]
            own_vote = np.full(len(in_seed), 1 / max(ballot.weight, 1), np.float32)
            votes = evidence.plus(Votes.for_path(in_seed, own_vote))
        is_stop = np.asarray(placed.records.codes)[own] == self._alphabet.stop  # as in the model, `*` fills no column
        columns = votes.without(is_stop).best_columns(len(is_stop), voters.width, _LEAST_VOTES)
        return columns, evidence.support(columns)
