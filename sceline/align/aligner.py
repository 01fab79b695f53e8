"""Runs the engine over a stream of records."""

import os
import threading
from collections.abc import Generator, Iterable
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from ..engine._iteration import Workspace
from ..engine._potentials import Potentials
from ..engine.settings import METHODS, Settings
from ..formats.records import Notes, Record, Records, batches
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .confidence import evidence_of
from .results import Aligned
from .threads import ordered_map, thread_count

# Columns times residues in a batch: some tens of milliseconds of work.
_CELLS_PER_BATCH = 2_000_000
# A cell takes 12 bytes, and an edge of the unpruned lattice about 70.
MAX_CELLS = 400_000_000
MAX_EXACT_EDGES = 50_000_000


def portable_is_forced() -> bool:
    choice = os.environ.get("SCELINE_SIMD", "")
    if choice not in ("", "auto", "portable"):
        raise ScelineError(f"SCELINE_SIMD is {choice!r}: it may be auto or portable")
    return choice == "portable"


class Aligner:
    """Aligns one stream of records. Each thread has its own workspace."""

    def __init__(self, model: FamilyModel, method: str = "sce", exact: bool = False, cpu: int | None = None) -> None:
        if method not in METHODS:
            raise ScelineError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")
        self.notes = Notes()
        self._model = model
        self._threads = thread_count(cpu)
        self._settings = Settings(model.inference, method, exact, portable_is_forced())
        self._potentials = Potentials(model.hamiltonian, model.alphabet)
        self._workspaces: dict[int, Workspace] = {}
        self._cancelled = False

    def align(self, records: Iterable[Record], label: str = "") -> Generator[Aligned, None, None]:
        """Batches in input order. They do not depend on the number of threads."""
        residues = _CELLS_PER_BATCH // max(self._model.length, 30)
        work = batches(records, self._model.alphabet, residues, self.notes, label)
        with closing(ordered_map(self._align_batch, work, self._threads, self._cancel)) as results:
            for aligned in results:
                failed = np.flatnonzero(~aligned.paths.converged)
                if len(failed):
                    self.notes.add("did not converge", aligned.rows.records.names[failed[0]], len(failed))
                yield aligned

    def _align_batch(self, records: Records) -> Aligned:
        self._check_size(records)
        thread = threading.get_ident()
        if thread not in self._workspaces:
            self._workspaces[thread] = Workspace(self._potentials, self._settings)
        if self._cancelled:
            raise InterruptedError
        paths = self._workspaces[thread].align(records.codes, records.offsets)
        posteriors = evidence_of(paths, records.offsets).posteriors(self._model.inference.calibration)
        return Aligned(Rows(self._model.alphabet, records, paths.pointers, posteriors), paths)

    def _check_size(self, records: Records) -> None:
        lengths, columns = np.diff(records.offsets), self._model.length
        name, length = records.names[lengths.argmax()], int(lengths.max())
        too_long = f"sequence {name} has {length} residues, too many for"
        if length * columns > MAX_CELLS:
            raise ScelineError(f"{too_long} this model: the limit is {MAX_CELLS // columns}")
        if self._settings.exact and length**2 * columns > MAX_EXACT_EDGES:
            limit = int((MAX_EXACT_EDGES / columns) ** 0.5)
            raise ScelineError(f"{too_long} exact alignment to this model: the limit is {limit}")

    def _cancel(self) -> None:
        self._cancelled = True
        for workspace in list(self._workspaces.values()):
            workspace.cancel()
