"""Aligns an input that is too large to be its own seed, in time that is linear in the number of sequences."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ..._frozen import replace
from ..._notes import Notes
from ...align.runner import Runner
from ...formats.spool import Spool
from ...parallel.dispatch import run_sequence_job
from ..placed import Placed, joined, renumbered
from ..pool import Pool
from .family_aligner import FamilyAligner
from .family_learning import learn_family
from .insert_sample import InsertSample
from .inserts import InsertAligner

_RESIDUES_PER_BATCH = 200_000
_IN_MEMORY = 32 << 20  # bytes, for each of the two passes


class LargeInput:
    """One pass aligns each sequence to the main columns, and a second aligns the inserts. `close` frees the rows."""

    def __init__(self, pool: Pool, runner: Runner, only_main: bool, cpu: int | None, client: Any) -> None:
        """With `only_main`, there is no second pass, and the columns are those that suit a model."""
        fit = learn_family(pool, runner)
        self.seed, self.representatives = fit.seed, fit.representatives
        self._spool, self._kept = _new_spool(), np.ones(fit.family.voters.width, bool)
        sample = InsertSample(len(self._kept), pool.alphabet)
        with closing(run_sequence_job(FamilyAligner(fit.family), pool.batches(), Notes(), cpu, client)) as results:
            for placed in _in_large_batches(results, runner, pool.count):
                if not only_main:
                    sample.add(placed)
                self._spool.append(placed, placed.size())
        if not only_main:
            self._widen(InsertAligner(sample, len(self._kept), pool.alphabet, runner, pool.seed), runner, pool.count)
        self.width = int(self._kept.sum())

    def _widen(self, inserts: InsertAligner, runner: Runner, count: int) -> None:
        fill, done = np.zeros(inserts.width + 1, np.int64), 0  # the first is of the residues without a column
        with closing(self._spool) as first_pass:
            self._spool = _new_spool()
            for placed in runner.stream(inserts.widened, (first_pass[number] for number in range(len(first_pass)))):
                fill += np.bincount(placed.columns + 1, minlength=len(fill))
                self._spool.append(placed, placed.size())
                runner.progress("placing inserts", done := done + len(placed.records), count)
        self._kept = fill[1:] >= 2
        self._kept[inserts.main_columns] = True

    def batches(self) -> Iterator[Placed]:
        """The input, in order."""
        for number in range(len(self._spool)):
            placed = self._spool[number]
            yield replace(placed, columns=renumbered(placed.columns, self._kept))

    def close(self) -> None:
        self._spool.close()


def _new_spool() -> Spool:
    return Spool("the rows", "align fewer at once", _IN_MEMORY)


def _in_large_batches(results: Iterable[Placed], runner: Runner, count: int) -> Iterator[Placed]:
    held, residues, done = list[Placed](), 0, 0
    for placed in results:
        held.append(placed)
        residues += len(placed.columns) + len(placed.records)
        runner.progress("aligning", done := done + len(placed.records), count)
        if residues >= _RESIDUES_PER_BATCH:
            yield joined(held)
            held, residues = [], 0
    if held:
        yield joined(held)
