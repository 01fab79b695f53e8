"""Finds the inserts and flanks of rows that are aligned to the main columns, and samples them by zone.

Zone 0 is the N flank, zone k lies between main columns k - 1 and k, and the last zone is the C flank.
"""

import hashlib
import heapq
import math
from collections import defaultdict

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Flags, Offsets
from ...formats.pointers import NO_COLUMN
from ...model.alphabet import Alphabet
from ..placed import PlacedBatch

# A zone is aligned if it has so many inserts, or flanks, of these lengths. Shorter ones say little of homology.
_MIN_INSERTS_PER_ZONE = 2
MIN_SAMPLED_INSERT_LENGTH = 8  # residues
_MIN_SAMPLED_FLANK_LENGTH = 3  # residues
_CONTEXT_RESIDUES = 8  # on either side, which tie an insert to the main columns
# The size of each zone's sample.
_MAX_SAMPLED_INSERTS = 400
_MAX_SAMPLED_RESIDUES = 600_000
_HASH_BYTES = 7
_HASH_VALUES = 256**_HASH_BYTES


class Insert(Frozen):
    """A run of residues without a column, within a window that also has some residues on either side as context."""

    window: bytes  # its codes
    context_before: int  # residues
    context_after: int

    @property
    def codes(self) -> Bytes:
        """The whole window, as an array."""
        return np.frombuffer(self.window, np.uint8)

    @property
    def inserted(self) -> slice:
        """Where the run itself lies in the window."""
        return slice(self.context_before, len(self.window) - self.context_after)

    @property
    def is_context(self) -> Flags:
        """Per residue of the window, whether it lies outside the run."""
        is_context = np.ones(len(self.window), bool)
        is_context[self.inserted] = False
        return is_context

    def __len__(self) -> int:
        """The residues of the run, without the context."""
        return len(self.window) - self.context_before - self.context_after


class InsertRuns(Frozen, eq=False):
    """Where a batch has runs of residues without a column. Each array has an entry per run."""

    rows: Offsets
    zones: Offsets
    starts: Offsets  # among all the batch's residues, end to end
    lengths: Offsets

    def where(self, is_kept: Flags) -> "InsertRuns":
        """Only the flagged runs."""
        return InsertRuns(self.rows[is_kept], self.zones[is_kept], self.starts[is_kept], self.lengths[is_kept])

    def inserts(self, batch: PlacedBatch) -> list[Insert]:
        """The residues of each run, with as much context as its sequence has."""
        codes = np.asarray(batch.records.codes)
        stops = self.starts + self.lengths
        context_before = np.minimum(self.starts - batch.offsets[self.rows], _CONTEXT_RESIDUES)
        context_after = np.minimum(batch.offsets[self.rows + 1] - stops, _CONTEXT_RESIDUES)
        return [
            Insert(codes[start - before : stop + after].tobytes(), before, after)
            for start, stop, before, after in np.column_stack(
                [self.starts, stops, context_before, context_after]
            ).tolist()
        ]


def find_insert_runs(batch: PlacedBatch, main_width: int, alphabet: Alphabet) -> InsertRuns:
    """The runs of residues without a column in a batch that is aligned to `main_width` columns. A `*` is in none."""
    is_inserted = (batch.columns == NO_COLUMN) & (np.asarray(batch.records.codes) != alphabet.stop)
    is_boundary = np.zeros(len(is_inserted) + 1, bool)  # between two sequences
    is_boundary[batch.offsets] = True
    starts = np.flatnonzero(is_inserted & (is_boundary[:-1] | ~np.roll(is_inserted, 1)))
    stops = np.flatnonzero(is_inserted & (is_boundary[1:] | ~np.roll(is_inserted, -1))) + 1
    rows = np.searchsorted(batch.offsets, starts, "right") - 1
    zones = _zones_of_runs(batch, starts, rows, main_width)
    # A `*` cuts a run in two, and only one run of a row can be aligned in a zone.
    is_first_in_zone = np.ones(len(zones), bool)
    is_first_in_zone[1:] = (zones[1:] != zones[:-1]) | (rows[1:] != rows[:-1])
    return InsertRuns(rows, zones, starts, stops - starts).where(is_first_in_zone)


def _zones_of_runs(batch: PlacedBatch, starts: Offsets, rows: Offsets, main_width: int) -> Offsets:
    """As in Rows, a run lies in the zone just before the next column that its row occupies, unless it is a flank."""
    # The residues that have a column, and then a stand-in past the batch's end.
    placed = np.append(np.flatnonzero(batch.columns != NO_COLUMN), len(batch.columns))
    placed_before = np.searchsorted(placed, starts)
    next_placed = placed[placed_before]
    previous_placed = np.where(placed_before > 0, placed[placed_before - 1], -1)
    next_column = np.append(batch.columns, np.int32(0))[next_placed]
    is_n_flank = previous_placed < batch.offsets[rows]
    is_c_flank = next_placed >= batch.offsets[rows + 1]  # so is a sequence with no column at all
    return np.asarray(np.where(is_c_flank, main_width, np.where(is_n_flank, 0, next_column)))


class _ZoneSample:
    """The distinct inserts of one zone that have the highest priorities."""

    def __init__(self) -> None:
        self.inserts_seen = 0  # with every copy
        self._heap: list[tuple[float, bytes, int, int]] = []  # the priority, and then the fields of the Insert
        self._priorities: set[float] = set()  # which tell copies
        self._residues = 0
        self._highest_dropped_priority = -math.inf  # a later insert must exceed it, or the order would matter

    def add(self, insert: Insert) -> None:
        self.inserts_seen += 1
        priority = _priority(insert)
        if priority <= self._highest_dropped_priority or priority in self._priorities:
            return
        heapq.heappush(self._heap, (priority, insert.window, insert.context_before, insert.context_after))
        self._priorities.add(priority)
        self._residues += len(insert.window)
        while self._is_too_large():
            self._highest_dropped_priority, window, _, _ = heapq.heappop(self._heap)
            self._priorities.remove(self._highest_dropped_priority)
            self._residues -= len(window)

    def inserts(self) -> list[Insert]:
        """The sample, from the highest priority down."""
        return [Insert(window, before, after) for _, window, before, after in sorted(self._heap, reverse=True)]

    def _is_too_large(self) -> bool:
        if len(self._heap) <= _MIN_INSERTS_PER_ZONE:
            return False
        return len(self._heap) > _MAX_SAMPLED_INSERTS or self._residues > _MAX_SAMPLED_RESIDUES


def _priority(insert: Insert) -> float:
    """Keeping the highest of these draws inserts in proportion to their squared length. A hash is the random number."""
    key = bytes([insert.context_before, insert.context_after])
    digest = hashlib.blake2b(insert.window, digest_size=_HASH_BYTES, key=key).digest()
    uniform = (int.from_bytes(digest, "big") + 1) / _HASH_VALUES
    return math.log(uniform) / len(insert) ** 2


class InsertSample:
    """A bounded sample of the distinct inserts in each zone. It favours long ones, whatever their order."""

    def __init__(self, main_width: int, alphabet: Alphabet) -> None:
        self._main_width = main_width
        self._alphabet = alphabet
        self._min_lengths = np.full(main_width + 1, MIN_SAMPLED_INSERT_LENGTH)  # per zone
        self._min_lengths[[0, -1]] = _MIN_SAMPLED_FLANK_LENGTH
        self._samples: dict[int, _ZoneSample] = defaultdict(_ZoneSample)

    def add(self, batch: PlacedBatch) -> None:
        """Consider the inserts and flanks of a batch that are long enough."""
        runs = find_insert_runs(batch, self._main_width, self._alphabet)
        runs = runs.where(runs.lengths >= self._min_lengths[runs.zones])
        for zone, insert in zip(runs.zones.tolist(), runs.inserts(batch), strict=True):
            self._samples[zone].add(insert)

    def by_zone(self) -> dict[int, list[Insert]]:
        """The sample of each zone that has enough inserts to be aligned, from the first zone to the last."""
        zones = sorted(zone for zone, sample in self._samples.items() if sample.inserts_seen >= _MIN_INSERTS_PER_ZONE)
        return {zone: self._samples[zone].inserts() for zone in zones}
