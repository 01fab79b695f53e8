"""Aligns what lies between the main columns of a large input, and its flanks, among the rows that share them.

Each zone is a small family of its own: a few of its inserts are aligned as a seed, and that votes on the others.
A short insert that gets no column so is stacked on the other short ones of its zone.
"""

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Floats, Ints, Offsets
from ...align.runner import Runner
from ...formats.records import as_records
from ...model.alphabet import Alphabet
from ..pairs.likeness import contained, lengths_of
from ..pairs.sides import side_of
from ..placed import NO_COLUMN, Placed, renumbered
from ..progressive.aligned_seed import align_seed
from ..progressive.progressive_aligner import Effort
from .insert_sample import TELLING_LENGTH, Insert, InsertSample, Runs, runs_of
from .votes import Voters

_MOST_ROWS, _SEED_RESIDUES = 40, 20_000  # of a zone's seed
_LEAST_VOTED = 4  # residues of an insert, but not of a flank
_STACK, _STACKED_PP = TELLING_LENGTH - 1, 0.4  # its columns, and their residues' PP
_COVERED = 0.5  # the likeness from which one insert stands for another
_VOTERS, _LEAST_VOTES = 4, 0.25
_ALONE_PP = 0.8  # for a residue of the zone's seed whose column only later rows share
_EFFORT = Effort(near=4, far=(4, 6), thirds=6, is_thorough=True)


class Zone:
    """The columns of one zone. Each residue of its seed has one, and those that no other fills are dropped later."""

    def __init__(self, sample: list[Insert], alphabet: Alphabet, runner: Runner, rng: np.random.Generator) -> None:
        chosen = _representatives(sample, alphabet)
        seed = align_seed([insert.codes for insert in chosen], alphabet, runner, rng, _EFFORT, are_inserts=True)
        is_own = np.zeros(len(seed.columns), bool)
        for insert, start in zip(chosen, seed.offsets, strict=False):
            is_own[start + insert.own.start : start + insert.own.stop] = True
        kept = np.bincount(seed.columns[is_own], minlength=seed.width) > 0
        columns = np.where(is_own, renumbered(seed.columns, kept), NO_COLUMN)
        self.width, self._alphabet = int(kept.sum()), alphabet
        self._voters = Voters(alphabet, seed.side, columns, self.width, are_inserts=True)
        is_alone = seed.fill(np.ones(len(chosen), np.int64))[seed.columns] < 2
        posteriors = np.where(is_alone, _ALONE_PP, seed.posteriors)
        self._of_seed: dict[Insert, tuple[Ints, Floats]] = {}
        for row, insert in enumerate(chosen):
            residues = self._voters.residues_of(row)
            self._of_seed[insert] = columns[residues][insert.own], posteriors[residues][insert.own]

    def columns_of(self, inserts: list[Insert]) -> list[tuple[Ints, Floats]]:
        """The column and the PP of each residue of each insert."""
        found = dict(self._of_seed)
        if others := list(dict.fromkeys(insert for insert in inserts if insert not in found)):
            sequences, hmm = [insert.codes for insert in others], self._voters.pair_hmm()
            queries, nearest = side_of(sequences, self._alphabet), self._voters.nearest(as_records(sequences), _VOTERS)
            for query, insert in enumerate(others):
                ballot = self._voters.ballot(hmm, queries, query, nearest[query])
                is_context = np.ones(len(insert.window), bool)
                is_context[insert.own] = False
                votes = ballot.votes.without(is_context | ballot.is_unrelated)
                columns = votes.best_columns(len(insert.window), self.width, _LEAST_VOTES)
                found[insert] = columns[insert.own], votes.support(columns)[insert.own]
        return [found[insert] for insert in inserts]


def _representatives(sample: list[Insert], alphabet: Alphabet) -> list[Insert]:
    """First one of each group of inserts that are clearly alike, as those will share columns; then any others."""
    lengths = lengths_of([insert.codes for insert in sample])
    count = int(np.clip(_SEED_RESIDUES // lengths.mean(), 2, _MOST_ROWS))
    if len(sample) <= count:
        return sample
    records = as_records([insert.codes[insert.own] for insert in sample])
    alike = contained(records, records, alphabet)
    np.fill_diagonal(alike, 0)
    is_covered, chosen = np.zeros(len(sample), bool), list[int]()
    for row in np.flatnonzero(alike.any(axis=1)).tolist():
        if not is_covered[row] and len(chosen) < count * 3 // 4:
            chosen.append(row)
            is_covered |= alike[row] > _COVERED
    rest = [row for row in np.argsort(is_covered, kind="stable").tolist() if row not in chosen]
    return [sample[row] for row in sorted(chosen + rest[: count - len(chosen)])]


class InsertAligner:
    """Moves rows from the main columns to a wider alignment, which has each zone's columns in between."""

    def __init__(self, sample: InsertSample, width: int, alphabet: Alphabet, runner: Runner, seed: int) -> None:
        by_zone, self._main_width, self._alphabet = sample.by_zone(), width, alphabet

        def align(item: tuple[int, list[Insert]]) -> Zone:
            return Zone(item[1], alphabet, Runner(1), np.random.default_rng([seed, item[0]]))

        zones = runner.map("aligning inserts", align, by_zone)
        self._zones = {number: zone for (number, _), zone in zip(by_zone, zones, strict=True)}
        aligned = np.zeros(width + 1, np.int64)
        aligned[list(self._zones)] = [zone.width for zone in self._zones.values()]
        widths = aligned + _STACK
        starts = np.cumsum(widths + 1) - widths - 1
        self.width = int(widths.sum()) + width
        self.main_columns: Offsets = (starts + widths)[:-1]
        # The stack comes first in a zone, but for the N flank, where it is next to the main columns too.
        self._zone_starts, self._stack_starts = starts + _STACK, starts.copy()
        self._zone_starts[0], self._stack_starts[0] = 0, aligned[0]
        self._least_voted = np.full(width + 1, _LEAST_VOTED)
        self._least_voted[[0, -1]] = 1
        self._least_voted[aligned == 0] = np.iinfo(np.int64).max

    def widened(self, placed: Placed) -> Placed:
        """Threads may call it at once."""
        columns = np.append(self.main_columns, NO_COLUMN).astype(np.int32)[placed.columns]
        widened = replace(placed, columns=columns, posteriors=placed.posteriors.copy())
        runs = runs_of(placed, self._main_width, self._alphabet)
        self._vote(widened, runs.where(runs.lengths >= self._least_voted[runs.zones]))
        placed_before = np.append(0, np.cumsum(columns != NO_COLUMN))
        is_left = placed_before[runs.starts] == placed_before[runs.starts + runs.lengths]
        has_a_column = placed_before[placed.offsets[runs.rows]] < placed_before[placed.offsets[runs.rows + 1]]
        self._stack(widened, runs.where(is_left & has_a_column & (runs.lengths <= _STACK)))
        return widened

    def _vote(self, placed: Placed, runs: Runs) -> None:
        for zone in np.unique(runs.zones).tolist():
            own = runs.where(runs.zones == zone)
            found = self._zones[zone].columns_of(own.inserts(placed))
            for start, (columns, posteriors) in zip(own.starts.tolist(), found, strict=True):
                residues = np.flatnonzero(columns != NO_COLUMN)
                placed.columns[start + residues] = self._zone_starts[zone] + columns[residues]
                placed.posteriors[start + residues] = posteriors[residues]

    def _stack(self, placed: Placed, runs: Runs) -> None:
        """As hmmalign pads them: half of an insert goes to either side, and a flank next to the main columns."""
        lengths, zones = np.repeat(runs.lengths, runs.lengths), np.repeat(runs.zones, runs.lengths)
        places = np.arange(len(lengths)) - np.repeat(np.cumsum(runs.lengths) - runs.lengths, runs.lengths)
        on_the_left = np.select([zones == 0, zones == self._main_width], [0, lengths], lengths // 2)
        residues = np.repeat(runs.starts, runs.lengths) + places
        in_stack = np.where(places < on_the_left, places, places + _STACK - lengths)
        placed.columns[residues], placed.posteriors[residues] = self._stack_starts[zones] + in_stack, _STACKED_PP
