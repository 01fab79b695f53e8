"""The one entry to the engine: a model, with the settings of a preset."""

import math
import threading

from .._errors import ScelineError
from .._frozen import replace
from ..engine._potentials import Potentials
from ..engine._workspace import Workspace
from ..engine.paths import Paths
from ..engine.settings import PRESETS, Settings, changes_from_environment
from ..formats.records import Records
from ..model.family import AnyModel
from ..parallel.cancellation import Cancellation

# Limits for one sequence. A cell, which is a column against a residue, takes 12 bytes. An edge of the unpruned lattice
# takes about 70.
MAX_CELLS = 400_000_000
MAX_EXACT_EDGES = 50_000_000


class Engine:
    """Aligns to one model, on whichever thread calls it. Threads may share it, as each gets its own Workspace."""

    def __init__(self, model: AnyModel, preset: str, **changes: object) -> None:
        """Its Settings are the model's, changed by one of the PRESETS, by the keywords, and by SCELINE_SETTINGS."""
        settings = Settings(model.inference).changed(PRESETS[preset] | changes)
        settings = settings.changed(changes_from_environment(settings))
        # PP and the narrow beam were fitted at the model's own β, and the narrow beam only to log-odds scores.
        self.is_at_models_beta = settings.inference.betas[-1] == model.inference.betas[-1]
        self.settings = replace(
            settings,
            calibrated=settings.calibrated and self.is_at_models_beta,
            narrow=settings.narrow and self.is_at_models_beta and model.hamiltonian.ends is not None,
        )
        hamiltonian = model.hamiltonian.with_ends(settings.ends)
        if settings.centres_couplings:
            hamiltonian = hamiltonian.with_centred_couplings()
        self._potentials = Potentials(hamiltonian, model.alphabet)
        self._by_thread: dict[int, Workspace] = {}
        self._cancellation = Cancellation()

    def workspace(self) -> Workspace:
        """The calling thread's Workspace, which still holds the lattice of the last sequence that it aligned."""
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = Workspace(self._potentials, self.settings)
        return self._cancellation.register(self._by_thread[thread])

    def align(self, records: Records, unseen: int = 0, known_flanks: int = 0) -> Paths:
        """Align a batch. The two numbers are for windows of a longer sequence, as in `Workspace.align`."""
        self._check_lengths(records)
        return self.workspace().align(records.codes, records.offsets, unseen, known_flanks)

    def guide_scores(self, records: Records) -> list[float]:
        """The score of each record's best path without couplings, in nats. It takes a fraction of aligning's time."""
        return list(self.workspace().guide_scores(records.codes, records.offsets))

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._cancellation.cancel()

    def _check_lengths(self, records: Records) -> None:
        """Refuse any sequence that would take too much memory."""
        columns = self._potentials.columns
        lengths = records.lengths()
        length = max(lengths)
        name = records.names[lengths.index(length)]
        too_long = f"sequence {name} has {length} residues, too many for"
        if length * columns > MAX_CELLS:
            raise ScelineError(f"{too_long} this model: the limit is {MAX_CELLS // columns}; `sceline search` has none")
        if self.settings.exact and length**2 * columns > MAX_EXACT_EDGES:
            limit = int(math.sqrt(MAX_EXACT_EDGES / columns))
            raise ScelineError(f"{too_long} exact alignment to this model: the limit is {limit}")
