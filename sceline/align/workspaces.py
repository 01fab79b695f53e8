"""The engine's workspaces for one model: one per thread, all of which can be cancelled at once."""

import math
import threading

from .._errors import ScelineError
from .._frozen import replace
from ..engine._potentials import Potentials
from ..engine._workspace import Workspace
from ..engine.interface import Paths, Settings, portable_is_forced
from ..formats.records import Records
from ..model.family import FamilyModel
from ..parallel.cancellation import Cancellation

# Limits for one sequence. A cell, which is a column against a residue, takes 12 bytes. An edge of the unpruned lattice
# takes about 70.
MAX_CELLS = 400_000_000
MAX_EXACT_EDGES = 50_000_000


class Workspaces:
    """Gives each thread its own engine Workspace for one model. Threads may share this object."""

    def __init__(self, model: FamilyModel, settings: Settings) -> None:
        # The calibration of PP was fitted at the model's own β.
        is_at_model_beta = settings.inference.betas[-1] == model.inference.betas[-1]
        self._settings = replace(settings, portable=portable_is_forced(), calibrated=is_at_model_beta)
        self._potentials = Potentials(
            model.hamiltonian.with_ends(settings.ends).with_centred_couplings(), model.alphabet
        )
        self._columns = model.length
        self._by_thread: dict[int, Workspace] = {}
        self._cancellation = Cancellation()

    def for_this_thread(self) -> Workspace:
        """The calling thread's Workspace, which still holds the lattice of the last sequence that it aligned."""
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = Workspace(self._potentials, self._settings)
        return self._cancellation.register(self._by_thread[thread])

    def align(self, records: Records) -> Paths:
        """Align a batch on the calling thread, after `check_lengths`."""
        self.check_lengths(records)
        return self.for_this_thread().align(records.codes, records.offsets)

    def check_lengths(self, records: Records) -> None:
        """Refuse any sequence that would take too much memory."""
        columns = self._columns
        lengths = records.lengths()
        length = max(lengths)
        name = records.names[lengths.index(length)]
        too_long = f"sequence {name} has {length} residues, too many for"
        if length * columns > MAX_CELLS:
            raise ScelineError(f"{too_long} this model: the limit is {MAX_CELLS // columns}; `sceline search` has none")
        if self._settings.exact and length**2 * columns > MAX_EXACT_EDGES:
            limit = int(math.sqrt(MAX_EXACT_EDGES / columns))
            raise ScelineError(f"{too_long} exact alignment to this model: the limit is {limit}")

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._cancellation.cancel()
