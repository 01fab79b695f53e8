"""Aligns an input that is too large to be its own seed, in time that is linear in the number of sequences."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ..._frozen import replace
from ...align.runner import Runner
from ...formats.records import Notes
from ...formats.spool import Spool
from ...parallel.dispatch import run_job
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

    def __init__(self, pool: Pool, runner: Runner, cpu: int | None, client: Any) -> None:
        fit = learn_family(pool, runner)
        self.seed, self.representatives = fit.seed, fit.representatives
        main_width, self._spool = fit.family.voters.width, _new_spool()
        sample, done = InsertSample(main_width, pool.alphabet), 0
        with closing(_new_spool()) as first_pass:
            with closing(run_job(FamilyAligner(fit.family), pool.batches(), Notes(), cpu, client)) as results:
                for placed in _in_large_batches(results, runner, pool.count):
                    sample.add(placed)
                    first_pass.append(placed, placed.size())
            inserts = InsertAligner(sample, main_width, pool.alphabet, runner, pool.seed)
            fill = np.zeros(inserts.width + 1, np.int64)
            batches = (first_pass[number] for number in range(len(first_pass)))
            for placed in runner.stream(inserts.widened, batches):
                fill += np.bincount(placed.columns + 1, minlength=len(fill))
                self._spool.append(placed, placed.size())
                runner.progress("placing inserts", done := done + len(placed.records), pool.count)
        self._kept = fill[1:] >= 2
        self._kept[inserts.main_columns] = True
        self.width = int(self._kept.sum())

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
