"""Aligns what lies between the main columns of a large input, and its flanks, among the rows that share them.

Each zone is a small family of its own: a few of its inserts are aligned as a seed, and that votes on the others.
"""

import hashlib
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arrays import Bytes, Floats, Ints, Offsets
from ..._frozen import replace
from ...align.runner import Runner
from ...formats.records import as_records
from ...model.alphabet import Alphabet
from ..pairs.likeness import contained, lengths_of
from ..pairs.sides import side_of
from ..placed import NO_COLUMN, Placed, renumbered
from ..progressive.aligned_seed import align_seed
from ..progressive.progressive_aligner import Effort
from .votes import Voters

# A zone is aligned if two different inserts in it are this long. Shorter ones hold little evidence of homology.
_TELLING_LENGTH, _TELLING_FLANK = 8, 3
_CONTEXT = 8  # residues on either side, which tie an insert to the main columns
# Per zone: the inserts and the residues that are sampled, and of those the rows and the residues of its seed.
_SAMPLED, _SAMPLED_RESIDUES = 400, 600_000
_MOST_ROWS, _SEED_RESIDUES = 40, 20_000
_COVERED = 0.5  # the likeness from which one insert stands for another
_VOTERS, _LEAST_VOTES = 4, 0.25
_ALONE_PP = 0.8  # for a residue of the zone's seed whose column only later rows share
_EFFORT = Effort(near=4, far=(4, 6), thirds=6, is_thorough=True)


@dataclass(frozen=True)
class Insert:
    """A run of residues without a column, and its context. `before` and `after` count the residues of that."""

    window: bytes
    before: int
    after: int

    @property
    def codes(self) -> Bytes:
        return np.frombuffer(self.window, np.uint8)

    @property
    def own(self) -> slice:
        return slice(self.before, len(self.window) - self.after)

    def __len__(self) -> int:
        return len(self.window) - self.before - self.after


def inserts_of(placed: Placed, width: int, wanted: Offsets, alphabet: Alphabet) -> Iterator[tuple[int, int, Insert]]:
    """The zone, the first residue in the batch, and the Insert of each run that is as long as `wanted` for its zone.

    As in Rows, a run lies just before the next column that its row fills, but for the flanks.
    """
    offsets, codes = placed.offsets, np.asarray(placed.records.codes)
    is_free = (placed.columns == NO_COLUMN) & (codes != alphabet.stop)
    is_edge = np.zeros(len(codes) + 1, bool)
    is_edge[offsets] = True
    starts = np.flatnonzero(is_free & (is_edge[:-1] | ~np.roll(is_free, 1)))
    stops = np.flatnonzero(is_free & (is_edge[1:] | ~np.roll(is_free, -1))) + 1
    rows = np.searchsorted(offsets, starts, "right") - 1
    filled = np.append(np.flatnonzero(placed.columns != NO_COLUMN), len(codes))
    place = np.searchsorted(filled, starts)
    following, preceding = filled[place], np.where(place > 0, filled[place - 1], -1)
    zones = np.where(preceding < offsets[rows], 0, np.append(placed.columns, 0)[following])
    zones = np.where(following >= offsets[rows + 1], width, zones)
    # A `*` cuts a run in two, and only one run of a row can be aligned in a zone.
    is_first = np.append(True, (zones[1:] != zones[:-1]) | (rows[1:] != rows[:-1]))[: len(zones)]
    first, last = np.maximum(starts - _CONTEXT, offsets[rows]), np.minimum(stops + _CONTEXT, offsets[rows + 1])
    table = np.column_stack([zones, starts, stops, first, last])[is_first & (stops - starts >= wanted[zones])]
    for zone, start, stop, window_start, window_stop in table.tolist():
        yield zone, start, Insert(codes[window_start:window_stop].tobytes(), start - window_start, window_stop - stop)


class InsertSample:
    """A bounded sample of the distinct inserts in each zone, which favours long ones, and not their order."""

    def __init__(self, width: int, alphabet: Alphabet) -> None:
        self._width, self._alphabet = width, alphabet
        self._telling = np.full(width + 1, _TELLING_LENGTH)
        self._telling[[0, -1]] = _TELLING_FLANK
        self._kept: dict[int, list[tuple[float, bytes, int, int]]] = defaultdict(list)  # heaps, by priority
        self._seen: dict[int, set[float]] = defaultdict(set)
        self._counts, self._residues = np.zeros((2, width + 1), np.int64)
        self._bars = np.full(width + 1, -np.inf)  # one that has been dropped leaves a bar for all later ones

    def add(self, placed: Placed) -> None:
        """Take a batch."""
        for zone, _, insert in inserts_of(placed, self._width, self._telling, self._alphabet):
            self._counts[zone] += 1
            digest = hashlib.blake2b(insert.window, digest_size=7, key=bytes([insert.before, insert.after])).digest()
            priority = math.log((int.from_bytes(digest, "big") + 1) / 2**56) / len(insert) ** 2
            kept, seen = self._kept[zone], self._seen[zone]
            if priority <= self._bars[zone] or priority in seen:
                continue
            heapq.heappush(kept, (priority, insert.window, insert.before, insert.after))
            seen.add(priority)
            self._residues[zone] += len(insert.window)
            while len(kept) > _SAMPLED or (self._residues[zone] > _SAMPLED_RESIDUES and len(kept) > 2):
                self._bars[zone], window, _, _ = heapq.heappop(kept)
                seen.remove(self._bars[zone])
                self._residues[zone] -= len(window)

    def by_zone(self) -> list[tuple[int, list[Insert]]]:
        """The zones that two inserts or more lie in, each with its sample from the highest priority down."""
        shared = sorted(zone for zone in self._kept if self._counts[zone] >= 2)
        return [(zone, [Insert(*each[1:]) for each in sorted(self._kept[zone], reverse=True)]) for zone in shared]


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
        self._rows = {insert: row for row, insert in enumerate(chosen)}
        is_alone = seed.fill(np.ones(len(chosen), np.int64))[seed.columns] < 2
        self._posteriors = np.split(np.where(is_alone, _ALONE_PP, seed.posteriors), seed.offsets[1:-1])

    def columns_of(self, inserts: list[Insert]) -> list[tuple[Ints, Floats]]:
        """The column and the PP of each residue of each insert."""
        found = {
            insert: (self._voters.columns_of(row)[insert.own], self._posteriors[row][insert.own])
            for insert in inserts
            if (row := self._rows.get(insert)) is not None
        }
        if others := list(dict.fromkeys(insert for insert in inserts if insert not in found)):
            sequences, hmm = [insert.codes for insert in others], self._voters.pair_hmm()
            queries, nearest = side_of(sequences, self._alphabet), self._voters.nearest(as_records(sequences), _VOTERS)
            for query, insert in enumerate(others):
                ballot, is_context = (
                    self._voters.ballot(hmm, queries, query, nearest[query]),
                    np.ones(len(insert.window), bool),
                )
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

        self._zones = dict(
            zip((zone for zone, _ in by_zone), runner.map("aligning inserts", align, by_zone), strict=True)
        )
        widths = np.zeros(width + 1, np.int64)
        widths[list(self._zones)] = [zone.width for zone in self._zones.values()]
        self._starts: Offsets = np.cumsum(widths + 1) - widths - 1
        self.width = int(widths.sum()) + width
        self.main_columns: Offsets = (self._starts + widths)[:-1]
        self._wanted = np.where(widths > 0, 1, np.iinfo(np.int64).max)

    def widened(self, placed: Placed) -> Placed:
        """Threads may call it at once."""
        columns = np.append(self.main_columns, NO_COLUMN).astype(np.int32)[placed.columns]
        posteriors, starts, inserts = placed.posteriors.copy(), defaultdict(list), defaultdict(list)
        for zone, start, insert in inserts_of(placed, self._main_width, self._wanted, self._alphabet):
            starts[zone].append(start)
            inserts[zone].append(insert)
        for zone in inserts:
            for start, (own, sure) in zip(starts[zone], self._zones[zone].columns_of(inserts[zone]), strict=True):
                residues = np.flatnonzero(own != NO_COLUMN)
                columns[start + residues], posteriors[start + residues] = (
                    self._starts[zone] + own[residues],
                    sure[residues],
                )
        return replace(placed, columns=columns, posteriors=posteriors)
