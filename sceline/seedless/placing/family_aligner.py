"""Aligns any sequence of the input to the family's main columns: by its model, and by votes where that is unsure."""

import threading
from functools import cached_property

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles, Flags, Floats, Ints, Offsets
from ...align.aligner import MIN_RESIDUES_TO_JUDGE, batch_residues_for
from ...align.engine import Engine
from ...formats.pointers import NO_COLUMN, columns_from_pointers
from ...formats.records import Records, as_records
from ...model.family import ScoringModel
from ...parallel.job_bases import BatchJob
from ..orientation import scores_better_reversed, shares_more_words_reversed
from ..pairs.pair_scores import chance_score
from ..pairs.preparation import prepare_sequences
from ..placed import PlacedBatch, without_final_stop
from .calibration import calibrated_posteriors
from .scoring_models import MAX_MODEL_CELLS
from .votes import Tally, Voters, Votes

# How many of the seed's rows vote on a sequence.
_VOTERS_WITH_MODEL = 8
_VOTERS_WITHOUT_MODEL = 3
# The weight of the model's alignment, where the voters together weigh 1.
_PROTEIN_MODEL_WEIGHT = 0.4
_NUCLEIC_MODEL_WEIGHT = 1.0
_MIN_VOTE_SHARE = 0.02  # for a residue to get a column
_UNRELATED_VOTE_WEIGHT = 0.5  # of the votes on a sequence that is like none of the voters
# In nats, what a row of the seed may gain from voters whose profiles hold some of its own residues.
_SELF_MATCH_BONUS = 8.0
_RESIDUES_PER_ITEM_WITHOUT_MODEL = 100_000


class Family(Frozen, eq=False):
    """All that it takes to align a sequence to the main columns. A family of long sequences has no models."""

    voters: Voters  # the seed's rows
    column_posteriors: Floats  # the mean PP of each main column in the seed
    seed_in_family: Flags  # per row of the seed
    seed_is_unrelated: Flags  # per residue of the seed: it is in a stretch that is related to nothing
    model: ScoringModel | None = None  # with couplings; it aligns the sequences
    chain: ScoringModel | None = None  # without couplings; its log-odds scores tell members, and strands
    # The expected share of a sequence's residues outside their right column, above which the voters are asked.
    vote_threshold: float = 1.0

    @cached_property
    def seed_row_by_sequence(self) -> dict[bytes, int]:
        """The number of each row of the seed, by its residues."""
        records = self.voters.records
        return {records.sequence(row).tobytes(): row for row in range(len(records))}


def misaligned_shares(batch: PlacedBatch) -> Doubles:
    """Per sequence, the expected share of its residues that are in a wrong column or in none."""
    lengths = np.diff(batch.offsets)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    in_columns = np.where(batch.columns == NO_COLUMN, 0, batch.posteriors)
    expected_right = np.bincount(rows, weights=in_columns, minlength=len(lengths))
    shares: Doubles = 1 - expected_right / lengths.clip(1)
    return shares


class FamilyAligner(BatchJob):
    """A `parallel.jobs.SequenceJob` that aligns batches to a Family."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._alphabet = family.voters.alphabet
        self._per_thread = threading.local()
        self._is_cancelled = False
        self.residues_per_item = _RESIDUES_PER_ITEM_WITHOUT_MODEL
        if family.model and family.chain:
            self._engine = Engine(family.model, "full beam")
            self._screen = Engine(family.chain, "full beam")
            self.residues_per_item = batch_residues_for(family.model.length)

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError."""
        self._is_cancelled = True
        if self._family.model:
            self._engine.cancel()

    def do(self, records: Records) -> PlacedBatch:
        """Align one batch, and calibrate its PP."""
        batch = self.uncalibrated(records)
        return replace(batch, posteriors=calibrated_posteriors(batch, self._family.column_posteriors, self._alphabet))

    def uncalibrated(self, records: Records) -> PlacedBatch:
        """Align one batch. A residue's PP is the model's, or its share of the votes if its sequence was voted on."""
        batch = self.align_by_model(records)
        needs_votes = ~batch.fits_family | (misaligned_shares(batch) > self._family.vote_threshold)
        rows = np.flatnonzero(needs_votes & (np.diff(batch.offsets) > 0))
        return self._realign_by_votes(batch, rows) if len(rows) else batch

    def align_by_model(self, records: Records) -> PlacedBatch:
        """Align one batch without the voters. A sequence that is too long for the model gets no column.

        Such a sequence counts as no member, and so do all if there is no model.
        """
        model = self._family.model
        offsets = np.asarray(records.offsets)
        lengths = np.diff(offsets)
        is_affordable = lengths * model.length <= MAX_MODEL_CELLS if model else np.zeros(len(records), bool)
        records, scores, is_reversed = self._choose_strands(records, is_affordable)
        columns = np.full(offsets[-1], NO_COLUMN, np.int32)
        posteriors = np.ones(offsets[-1], np.float32)
        if is_affordable.any():
            is_aligned = np.repeat(is_affordable, lengths)  # per residue
            affordable = records.where(is_affordable)
            paths = self._engine.align(affordable)
            columns[is_aligned] = columns_from_pointers(np.asarray(paths.pointers), np.asarray(affordable.offsets))
            posteriors[is_aligned] = paths.posteriors
        fits_family = is_affordable & ((scores >= 0) | (lengths < MIN_RESIDUES_TO_JUDGE))
        return PlacedBatch(records, columns, posteriors, is_reversed, fits_family)

    def _choose_strands(self, records: Records, is_affordable: Flags) -> tuple[Records, Doubles, Flags]:
        """The records on the family's strand, their log-odds scores there, and which were reverse complemented."""
        scores = self._log_odds_scores(records, is_affordable)
        if not self._alphabet.is_nucleic:
            return records, scores, np.zeros(len(records), bool)
        reverse = records.reverse_complemented(self._alphabet)
        reverse_scores = self._log_odds_scores(reverse, is_affordable)
        is_reversed = scores_better_reversed(scores, reverse_scores)
        # The model says nothing of a sequence that is too long for it, nor of a read from a part that it lacks.
        is_unknown = ~is_reversed & (scores <= 0)
        if is_unknown.any():
            is_reversed |= is_unknown & shares_more_words_reversed(self._family.voters.records, records, self._alphabet)
        codes = np.where(np.repeat(is_reversed, records.lengths()), reverse.codes, records.codes)
        return replace(records, codes=codes), np.where(is_reversed, reverse_scores, scores), is_reversed

    def _log_odds_scores(self, records: Records, is_affordable: Flags) -> Doubles:
        """Per record, the nats of its best path without couplings; or 0, if it is too long for the model."""
        scores = np.zeros(len(records))
        if is_affordable.any():
            scores[is_affordable] = self._screen.guide_scores(records.where(is_affordable))
        return scores

    def _realign_by_votes(self, batch: PlacedBatch, rows: Offsets) -> PlacedBatch:
        """A copy of the batch in which the voters have revised the columns, the PP and the membership of these rows."""
        family = self._family
        columns = batch.columns.copy()
        posteriors = batch.posteriors.copy()
        fits_family = batch.fits_family.copy()
        if not hasattr(self._per_thread, "hmm"):
            self._per_thread.hmm = family.voters.pair_hmm()
        sequences = [np.asarray(batch.records.sequence(row)) for row in rows]
        queries = prepare_sequences(sequences, self._alphabet)
        voter_count = _VOTERS_WITH_MODEL if family.model else _VOTERS_WITHOUT_MODEL
        nearest = family.voters.nearest(as_records(sequences), voter_count + 1)  # one may be the sequence itself
        for query, row in enumerate(rows.tolist()):
            if self._is_cancelled:
                raise InterruptedError
            seed_row = family.seed_row_by_sequence.get(without_final_stop(sequences[query], self._alphabet))
            voter_rows = nearest[query][nearest[query] != seed_row][:voter_count]
            tally = family.voters.vote(self._per_thread.hmm, queries, query, voter_rows)
            self_match_bonus = 0 if seed_row is None else _SELF_MATCH_BONUS
            is_related = tally.best_score > chance_score(len(sequences[query])) + self_match_bonus
            residues = batch.residues_of(row)
            columns[residues], posteriors[residues] = self._row_from_votes(batch, row, tally, is_related, seed_row)
            if seed_row is not None:
                fits_family[row] |= family.seed_in_family[seed_row]
            else:
                fits_family[row] |= is_related and family.seed_in_family[voter_rows[0]]
        return replace(batch, columns=columns, posteriors=posteriors, fits_family=fits_family)

    def _row_from_votes(
        self, batch: PlacedBatch, row: int, tally: Tally, is_related: bool, seed_row: int | None
    ) -> tuple[Ints, Floats]:
        """The column and the PP of each residue of one row, from the votes and from the model's alignment.

        `is_related` says that it clearly resembles a voter. `seed_row` is its row in the seed, if it has one.
        """
        voters = self._family.voters
        residues = batch.residues_of(row)
        codes = np.asarray(batch.records.codes)[residues]
        evidence = tally.votes
        if batch.fits_family[row]:
            model_weight = _NUCLEIC_MODEL_WEIGHT if self._alphabet.is_nucleic else _PROTEIN_MODEL_WEIGHT
            model_votes = Votes.for_path(batch.columns[residues], batch.posteriors[residues])
            evidence = evidence.plus(model_votes.scaled(model_weight)).scaled(1 / (1 + model_weight))
        elif not is_related:
            evidence = evidence.scaled(_UNRELATED_VOTE_WEIGHT)

        if seed_row is None:
            evidence = evidence.without(tally.is_unrelated)
            votes = evidence
        else:
            # The voters' profiles hold some of its residues, so they would take any stretch of it for related.
            in_seed = voters.residues_of(seed_row)
            is_unrelated = self._family.seed_is_unrelated[in_seed]
            final_stops = len(codes) - len(is_unrelated)  # which the seed lacks
            evidence = evidence.without(np.pad(is_unrelated, (0, final_stops)))
            # It has a vote on itself, but that is no evidence, so PP leaves it out.
            seed_columns = voters.columns[in_seed]
            own_shares = np.full(len(seed_columns), 1 / max(tally.weight, 1), np.float32)
            votes = evidence.plus(Votes.for_path(seed_columns, own_shares))

        is_stop = codes == self._alphabet.stop  # as in the model, `*` occupies no column
        columns = votes.without(is_stop).best_columns(len(codes), voters.width, _MIN_VOTE_SHARE)
        return columns, evidence.support(columns)
