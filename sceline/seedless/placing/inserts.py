"""The second pass over a large input, which gives columns to the residues that lie outside the main columns.

With L main columns there are L + 1 insert *zones*: the N flank, the space between each two neighbouring main columns,
and the C flank. Each zone gets two blocks of new columns:

- An *aligned block*, if the first pass sampled inserts there. Those are aligned as a small family of their own
  (zone_alignment.py), and the zone's other inserts are aligned to them.
- A *stack*. A short insert that gets no column in the aligned block is put there by position alone.

Many of the new columns stay empty or get one residue. large_input.py drops those.
"""

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Flags, Offsets
from ...align.runner import Runner
from ...formats.pointers import NO_COLUMN
from ...model.alphabet import Alphabet
from ..placed import PlacedBatch
from .insert_sample import MIN_SAMPLED_INSERT_LENGTH, InsertRuns, InsertSample, find_insert_runs
from .zone_alignment import ZoneAlignment

_N_FLANK = 0  # its zone
_MIN_ALIGNED_INSERT_LENGTH = 4  # residues, to try the aligned block. A flank of any length tries it.
_STACK_WIDTH = MIN_SAMPLED_INSERT_LENGTH - 1  # columns, which is also the longest insert that is stacked
_STACKED_PP = 0.4


class InsertAligner:
    """Moves rows from the main columns to an alignment of `width` columns, which has each zone's columns in between.

    `main_columns` has the number that each main column gets there.
    """

    def __init__(
        self, sample: InsertSample, main_width: int, alphabet: Alphabet, runner: Runner, random_seed: int
    ) -> None:
        self._main_width = main_width
        self._c_flank = main_width  # its zone
        self._alphabet = alphabet
        self._zone_alignments = _align_sampled_inserts(sample, alphabet, runner, random_seed)
        self._block_widths = np.zeros(main_width + 1, np.int64)  # per zone, of its aligned block
        for zone, alignment in self._zone_alignments.items():
            self._block_widths[zone] = alignment.width
        self._lay_out_columns()

    def _lay_out_columns(self) -> None:
        """Each zone has its stack and then its aligned block, and one main column parts it from the next zone."""
        zone_widths = _STACK_WIDTH + self._block_widths
        zone_starts = np.cumsum(zone_widths + 1) - (zone_widths + 1)
        self.width = int(zone_widths.sum()) + self._main_width
        self.main_columns: Offsets = (zone_starts + zone_widths)[:-1]
        self._stack_starts = zone_starts
        self._block_starts = zone_starts + _STACK_WIDTH
        # The N flank has the two the other way round, so that its stack is next to a main column too.
        self._block_starts[_N_FLANK] = 0
        self._stack_starts[_N_FLANK] = self._block_widths[_N_FLANK]

    def align(self, batch: PlacedBatch) -> PlacedBatch:
        """A copy of a batch of the first pass, in the wider alignment. Several threads may call this at once."""
        runs = find_insert_runs(batch, self._main_width, self._alphabet)
        widened = self._move_to_new_main_columns(batch)
        self._place_in_aligned_blocks(widened, runs.where(self._can_be_aligned(runs)))
        self._place_in_stacks(widened, runs.where(_can_be_stacked(widened, runs)))
        return widened

    def _move_to_new_main_columns(self, batch: PlacedBatch) -> PlacedBatch:
        """A copy of the batch with the main columns renumbered, and the inserts still without columns."""
        lookup = np.append(self.main_columns, NO_COLUMN).astype(np.int32)  # NO_COLUMN, as an index, finds the last
        return replace(batch, columns=lookup[batch.columns], posteriors=batch.posteriors.copy())

    def _can_be_aligned(self, runs: InsertRuns) -> Flags:
        """Per run: its zone has an aligned block, and it is a flank or an insert that is long enough."""
        has_block = self._block_widths[runs.zones] > 0
        is_flank = (runs.zones == _N_FLANK) | (runs.zones == self._c_flank)
        can_be_aligned: Flags = has_block & (is_flank | (runs.lengths >= _MIN_ALIGNED_INSERT_LENGTH))
        return can_be_aligned

    def _place_in_aligned_blocks(self, batch: PlacedBatch, runs: InsertRuns) -> None:
        """Set the columns and the PP of those residues of the runs that align to their zone's block."""
        for zone in np.unique(runs.zones).tolist():
            zone_runs = runs.where(runs.zones == zone)
            placements = self._zone_alignments[zone].place(zone_runs.inserts(batch))
            for start, (columns, posteriors) in zip(zone_runs.starts.tolist(), placements, strict=True):
                aligned = np.flatnonzero(columns != NO_COLUMN)
                batch.columns[start + aligned] = self._block_starts[zone] + columns[aligned]
                batch.posteriors[start + aligned] = posteriors[aligned]

    def _place_in_stacks(self, batch: PlacedBatch, runs: InsertRuns) -> None:
        """Set the columns and the PP of the runs' residues, as hmmalign pads inserts.

        Half of an insert goes to either end of the stack. A flank goes to the end that is next to the main columns.
        """
        # These arrays have an entry for each residue of the runs.
        zones = np.repeat(runs.zones, runs.lengths)
        run_lengths = np.repeat(runs.lengths, runs.lengths)
        in_earlier_runs = np.repeat(np.cumsum(runs.lengths) - runs.lengths, runs.lengths)
        index_in_run = np.arange(len(zones)) - in_earlier_runs
        index_in_batch = np.repeat(runs.starts, runs.lengths) + index_in_run

        residues_on_left = np.select(
            [zones == _N_FLANK, zones == self._c_flank], [0, run_lengths], default=run_lengths // 2
        )
        padding = _STACK_WIDTH - run_lengths
        column_in_stack = np.where(index_in_run < residues_on_left, index_in_run, index_in_run + padding)
        batch.columns[index_in_batch] = self._stack_starts[zones] + column_in_stack
        batch.posteriors[index_in_batch] = _STACKED_PP


def _align_sampled_inserts(
    sample: InsertSample, alphabet: Alphabet, runner: Runner, random_seed: int
) -> dict[int, ZoneAlignment]:
    """The alignment of each zone that has a sample. Each takes one thread, and has random draws of its own."""
    inserts_by_zone = sample.by_zone()

    def align_zone(zone: int) -> ZoneAlignment:
        rng = np.random.default_rng([random_seed, zone])
        return ZoneAlignment(inserts_by_zone[zone], alphabet, Runner(cpu=1), rng)

    zones = list(inserts_by_zone)
    return dict(zip(zones, runner.map("aligning inserts", align_zone, zones), strict=True))


def _can_be_stacked(batch: PlacedBatch, runs: InsertRuns) -> Flags:
    """Per run: it fits in a stack, none of its residues has a column yet, and some other residue of its row has."""
    placed_before = np.append(0, np.cumsum(batch.columns != NO_COLUMN))  # per residue of the batch
    placed_in_run = placed_before[runs.starts + runs.lengths] - placed_before[runs.starts]
    placed_in_row = np.diff(placed_before[batch.offsets])[runs.rows]
    can_be_stacked: Flags = (runs.lengths <= _STACK_WIDTH) & (placed_in_run == 0) & (placed_in_row > 0)
    return can_be_stacked
