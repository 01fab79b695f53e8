"""Aligns the inserts of one zone as a small family: a few of them form a seed, which votes on the others' columns."""

import numpy as np

from ..._ndarrays import Floats, Ints
from ...align.runner import Runner
from ...formats.pointers import NO_COLUMN
from ...formats.records import as_records
from ...model.alphabet import Alphabet
from ..match_columns import MIN_SHARED_OCCUPANCY
from ..pairs.likeness import lengths_of, word_containment
from ..pairs.preparation import prepare_sequences
from ..placed import renumber_kept_columns
from ..progressive.aligned_seed import align_seed
from ..progressive.progressive_aligner import Effort
from .insert_sample import Insert
from .votes import Voters

# The size of a zone's seed.
_MIN_SEED_INSERTS = 2
_MAX_SEED_INSERTS = 40
_SEED_RESIDUES = 20_000
_MAX_SHARE_FOR_GROUPS = 0.75  # of the seed, for the inserts that each stand for a group of similar ones
_MIN_CONTAINMENT_IN_GROUP = 0.5  # above which one insert stands for another
_EFFORT = Effort(nearest_partners=4, drawn_partners=(4, 6), third_sequences=6, is_thorough=True)
_VOTERS = 4  # inserts of the seed that each other insert is compared with
_MIN_VOTE_SHARE = 0.25  # for a residue to get a column
_UNSHARED_PP = 0.8  # for a residue that is alone in its column of the seed, so that only later rows can share that

# The column, or NO_COLUMN, and the PP of each residue of an insert, without its context.
Placement = tuple[Ints, Floats]


class ZoneAlignment:
    """The aligned block of one zone. Each residue of its seed's inserts has one of the `width` columns, even alone."""

    def __init__(self, sample: list[Insert], alphabet: Alphabet, runner: Runner, rng: np.random.Generator) -> None:
        self._alphabet = alphabet
        inserts = _choose_seed_inserts(sample, alphabet)
        seed = align_seed([insert.codes for insert in inserts], alphabet, runner, rng, effort=_EFFORT, are_inserts=True)

        # The context helps to align the inserts, but gets no columns here.
        is_inserted = np.concatenate([~insert.is_context for insert in inserts])
        is_kept = np.bincount(seed.columns[is_inserted], minlength=seed.width) > 0
        columns = np.where(is_inserted, renumber_kept_columns(seed.columns, is_kept), NO_COLUMN)
        self.width = int(is_kept.sum())
        self._voters = Voters(alphabet, seed.prepared, columns, self.width, are_inserts=True)

        is_shared = seed.occupancy() >= MIN_SHARED_OCCUPANCY
        posteriors = np.where(is_shared[seed.columns], seed.posteriors, _UNSHARED_PP)
        self._seed_placements: dict[Insert, Placement] = {}
        for row, insert in enumerate(inserts):
            window = self._voters.residues_of(row)
            self._seed_placements[insert] = columns[window][insert.inserted], posteriors[window][insert.inserted]

    def place(self, inserts: list[Insert]) -> list[Placement]:
        """Align inserts to the block. One that is in the seed keeps its row there, and the seed votes on the others."""
        others = list(dict.fromkeys(insert for insert in inserts if insert not in self._seed_placements))
        placements = self._seed_placements | self._place_by_votes(others)
        return [placements[insert] for insert in inserts]

    def _place_by_votes(self, inserts: list[Insert]) -> dict[Insert, Placement]:
        if not inserts:
            return {}
        sequences = [insert.codes for insert in inserts]
        hmm = self._voters.pair_hmm()
        queries = prepare_sequences(sequences, self._alphabet)
        nearest = self._voters.nearest(as_records(sequences), _VOTERS)
        placements = {}
        for query, insert in enumerate(inserts):
            tally = self._voters.vote(hmm, queries, query, nearest[query])
            votes = tally.votes.without(insert.is_context | tally.is_unrelated)
            columns = votes.best_columns(len(insert.window), self.width, _MIN_VOTE_SHARE)
            placements[insert] = columns[insert.inserted], votes.support(columns)[insert.inserted]
        return placements


def _choose_seed_inserts(sample: list[Insert], alphabet: Alphabet) -> list[Insert]:
    """First one of each group of clearly similar inserts, as those will share columns; then any others."""
    mean_length = lengths_of([insert.codes for insert in sample]).mean()
    seed_size = int(np.clip(_SEED_RESIDUES // mean_length, _MIN_SEED_INSERTS, _MAX_SEED_INSERTS))
    if len(sample) <= seed_size:
        return sample
    records = as_records([insert.codes[insert.inserted] for insert in sample])
    containment = word_containment(records, records, alphabet)
    np.fill_diagonal(containment, 0)

    max_groups = int(_MAX_SHARE_FOR_GROUPS * seed_size)
    chosen: list[int] = []
    is_represented = np.zeros(len(sample), bool)
    for row in np.flatnonzero(containment.any(axis=1)).tolist():
        if not is_represented[row] and len(chosen) < max_groups:
            chosen.append(row)
            is_represented |= containment[row] > _MIN_CONTAINMENT_IN_GROUP

    unrepresented_first = np.argsort(is_represented, kind="stable").tolist()
    others = [row for row in unrepresented_first if row not in chosen]
    chosen += others[: seed_size - len(chosen)]
    return [sample[row] for row in sorted(chosen)]
