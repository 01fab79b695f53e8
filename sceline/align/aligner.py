"""Runs the engine over a stream of records."""

from collections.abc import Generator, Iterable
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from ..engine.settings import METHODS, Settings
from ..formats.records import Notes, Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .results import Aligned
from .threads import ordered_map, thread_count
from .workspaces import Workspaces

# Columns times residues in a batch: some tens of milliseconds of work.
_CELLS_PER_BATCH = 2_000_000
# A cell takes 12 bytes, and an edge of the unpruned lattice about 70.
MAX_CELLS = 400_000_000
MAX_EXACT_EDGES = 50_000_000


class Aligner:
    """Aligns one stream of records. Each thread has its own workspace."""

    def __init__(self, model: FamilyModel, method: str = "sce", exact: bool = False, cpu: int | None = None) -> None:
        if method not in METHODS:
            raise ScelineError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")
        self.notes = Notes()
        self._model = model
        self._threads = thread_count(cpu)
        self._settings = Settings(model.inference, method, exact)
        self._workspaces = Workspaces(model, self._settings)

    def align(self, batches: Iterable[Records]) -> Generator[Aligned, None, None]:
        """Batches in input order. They do not depend on the number of threads."""
        residues = _CELLS_PER_BATCH // max(self._model.length, 30)
        work = (part for batch in batches for part in batch.split(residues))
        with closing(ordered_map(self._align_batch, work, self._threads, self._workspaces.cancel)) as results:
            for aligned in results:
                failed = np.flatnonzero(~aligned.paths.converged)
                if len(failed):
                    self.notes.add("did not converge", aligned.rows.records.names[failed[0]], len(failed))
                yield aligned

    def _align_batch(self, records: Records) -> Aligned:
        self._check_size(records)
        paths = self._workspaces.for_this_thread().align(records.codes, records.offsets)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, paths.posteriors), paths)

    def _check_size(self, records: Records) -> None:
        lengths, columns = np.diff(records.offsets), self._model.length
        name, length = records.names[lengths.argmax()], int(lengths.max())
        too_long = f"sequence {name} has {length} residues, too many for"
        if length * columns > MAX_CELLS:
            raise ScelineError(f"{too_long} this model: the limit is {MAX_CELLS // columns}")
        if self._settings.exact and length**2 * columns > MAX_EXACT_EDGES:
            limit = int((MAX_EXACT_EDGES / columns) ** 0.5)
            raise ScelineError(f"{too_long} exact alignment to this model: the limit is {limit}")
