"""Finds the inserts and flanks of rows that are aligned to the main columns, and samples them by zone."""

import hashlib
import heapq
import math
from collections import defaultdict

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Flags, Offsets
from ...model.alphabet import Alphabet
from ..placed import NO_COLUMN, Placed

# A zone is aligned if it has two inserts of this length, or two such flanks. Shorter ones say little of homology.
TELLING_LENGTH, _TELLING_FLANK = 8, 3
_CONTEXT = 8  # residues on either side, which tie an insert to the main columns
_SAMPLED, _SAMPLED_RESIDUES = 400, 600_000  # per zone


class Insert(Frozen):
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


class Runs(Frozen, eq=False):
    """The runs of residues without a column in a batch. `starts` count its residues, end to end."""

    rows: Offsets
    zones: Offsets
    starts: Offsets
    lengths: Offsets

    def where(self, kept: Flags) -> "Runs":
        return Runs(self.rows[kept], self.zones[kept], self.starts[kept], self.lengths[kept])

    def inserts(self, placed: Placed) -> list[Insert]:
        """Each with its context."""
        codes, stops = np.asarray(placed.records.codes), self.starts + self.lengths
        before = np.minimum(self.starts - placed.offsets[self.rows], _CONTEXT)
        after = np.minimum(placed.offsets[self.rows + 1] - stops, _CONTEXT)
        table = np.column_stack([self.starts - before, stops + after, before, after]).tolist()
        return [Insert(codes[first:stop].tobytes(), *context) for first, stop, *context in table]


def runs_of(placed: Placed, width: int, alphabet: Alphabet) -> Runs:
    """As in Rows, a run lies in the zone just before the next column that its row fills, but for the flanks."""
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
    return Runs(rows, zones, starts, stops - starts).where(is_first)


class InsertSample:
    """A bounded sample of the distinct inserts in each zone, which favours long ones, and not their order."""

    def __init__(self, width: int, alphabet: Alphabet) -> None:
        self._width, self._alphabet = width, alphabet
        self._telling = np.full(width + 1, TELLING_LENGTH)
        self._telling[[0, -1]] = _TELLING_FLANK
        self._kept: dict[int, list[tuple[float, bytes, int, int]]] = defaultdict(list)  # heaps, by priority
        self._seen: dict[int, set[float]] = defaultdict(set)
        self._counts, self._residues = np.zeros((2, width + 1), np.int64)
        self._bars = np.full(width + 1, -np.inf)  # one that has been dropped leaves a bar for all later ones

    def add(self, placed: Placed) -> None:
        """Take a batch."""
        runs = runs_of(placed, self._width, self._alphabet)
        runs = runs.where(runs.lengths >= self._telling[runs.zones])
        for zone, insert in zip(runs.zones.tolist(), runs.inserts(placed), strict=True):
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
