"""Aligns an input that is too large to be aligned whole, in time that is linear in the number of sequences.

1. A seed is chosen and aligned, and gives the main columns and a model of them (family_learning.py).
2. The first pass aligns each sequence to the main columns (family_aligner.py), and samples the inserts.
3. The second pass aligns the inserts to each other, in further columns between the main ones (inserts.py).
4. The match columns are all the main columns, and those further ones that two or more sequences occupy.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Flags, Offsets
from ..._notes import Notes
from ...align.runner import Runner
from ...formats.pointers import NO_COLUMN
from ...formats.spool import Spool
from ...parallel.dispatch import run_sequence_job
from ..match_columns import MIN_SHARED_OCCUPANCY
from ..placed import PlacedBatch, concatenate_batches, renumber_kept_columns
from ..sampled_input import SampledInput
from .family_aligner import Family, FamilyAligner
from .family_learning import learn_family
from .insert_sample import InsertSample
from .inserts import InsertAligner

_RESIDUES_PER_BATCH = 200_000
_BYTES_IN_MEMORY = 32 << 20  # for the rows of each of the two passes; the rest wait in a temporary file


class LargeInputAlignment:
    """The alignment of a large input, with `width` match columns. `close` frees its rows.

    `representatives` are the sequences of `seed`, and some more of the sample, on the family's strand.
    """

    def __init__(
        self, source: SampledInput, runner: Runner, *, main_columns_only: bool, cpu: int | None, client: Any
    ) -> None:
        """Align the input. With `main_columns_only` there is no second pass, so that the columns suit a model."""
        self._source = source
        self._runner = runner
        self._spool = _new_spool()  # the batches of the latest pass

        fit = learn_family(source, runner)
        self.seed = fit.seed
        self.representatives = fit.representatives
        main_width = fit.family.voters.width

        if main_columns_only:
            self._align_to_main_columns(fit.family, insert_sample=None, cpu=cpu, client=client)
            self._is_match: Flags = np.ones(main_width, bool)
        else:
            insert_sample = InsertSample(main_width, source.alphabet)
            self._align_to_main_columns(fit.family, insert_sample=insert_sample, cpu=cpu, client=client)
            insert_aligner = InsertAligner(insert_sample, main_width, source.alphabet, runner, source.random_seed)
            occupancy = self._align_inserts(insert_aligner)
            self._is_match = _main_or_shared_columns(occupancy, insert_aligner.main_columns)
        self.width = int(self._is_match.sum())

    def batches(self) -> Iterator[PlacedBatch]:
        """The aligned sequences, in the input's order."""
        for batch in self._spool:
            yield replace(batch, columns=renumber_kept_columns(batch.columns, self._is_match))

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        self._spool.close()

    def _align_to_main_columns(
        self, family: Family, *, insert_sample: InsertSample | None, cpu: int | None, client: Any
    ) -> None:
        """The first pass. It stores the aligned batches, and adds their inserts to the sample, if there is one."""
        job = FamilyAligner(family)
        with closing(run_sequence_job(job, self._source.batches(), Notes(), cpu, client)) as results:
            for batch in _in_large_batches(results, self._runner, self._source.count):
                if insert_sample is not None:
                    insert_sample.add(batch)
                self._spool.append(batch, batch.bytes_in_memory())

    def _align_inserts(self, aligner: InsertAligner) -> Offsets:
        """The second pass. It replaces the stored batches by wider ones, and returns the occupancy of each column."""
        occupancy = np.zeros(aligner.width, np.int64)
        done = 0
        with closing(self._spool) as first_pass:
            self._spool = _new_spool()
            for batch in self._runner.stream(aligner.align, first_pass):
                occupancy += np.bincount(batch.columns[batch.columns != NO_COLUMN], minlength=aligner.width)
                self._spool.append(batch, batch.bytes_in_memory())
                done += len(batch.records)
                self._runner.progress("placing inserts", done, self._source.count)
        return occupancy


def _main_or_shared_columns(occupancy: Offsets, main_columns: Offsets) -> Flags:
    """Per column after the second pass, whether it is a match column. Every copy of a sequence counts."""
    is_match = occupancy >= MIN_SHARED_OCCUPANCY
    is_match[main_columns] = True
    return is_match


def _new_spool() -> Spool:
    return Spool("the rows", "align fewer at once", _BYTES_IN_MEMORY)


def _in_large_batches(results: Iterable[PlacedBatch], runner: Runner, sequence_count: int) -> Iterator[PlacedBatch]:
    """Join the first pass's small batches into large ones, and report its progress."""
    pending: list[PlacedBatch] = []
    pending_size = 0
    done = 0
    for batch in results:
        pending.append(batch)
        pending_size += len(batch.columns) + len(batch.records)  # so that empty sequences fill a batch too
        done += len(batch.records)
        runner.progress("aligning", done, sequence_count)
        if pending_size >= _RESIDUES_PER_BATCH:
            yield concatenate_batches(pending)
            pending = []
            pending_size = 0
    if pending:
        yield concatenate_batches(pending)
