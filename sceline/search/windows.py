"""The engine as a search uses it: on one window at a time, freely or with its ends pinned."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes
from ..align.engine import Engine
from ..engine.paths import Paths
from ..formats.records import as_records
from ..model.family import FamilyModel
from ..model.hamiltonian import FLANKED, Chain, Hamiltonian
from .matches import StrandDomain
from .search_settings import SearchSettings

# At the first look, five in six chance candidates score below this. Significant hits score above 8 nats in the end.
MIN_QUICK_NATS = -4.0
_FORBIDDEN_NATS = -1e4  # a score that no path takes


class WindowAligner:
    """Aligns on the calling thread, after a quick first look at candidates that are mostly chance. Threads share it."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._full = Engine(model, "search")
        self._quick = None
        if model.alphabet.is_nucleic and model.kind == "anchored" and not settings.max:
            self._quick = Engine(model, "first look")
        self.pinned = pinned_engine(model)
        self._excess = model.hamiltonian.excess

    def align(self, codes: Bytes, unseen: int, known_flanks: int = 0, min_quick_nats: float = MIN_QUICK_NATS) -> Paths:
        """Align a window whose target has `unseen` residues more. A quick alignment that scores too low is final.

        `known_flanks` is as in `Workspace.align`, and is for a window that surely holds a domain.
        """
        window = as_records([codes])
        if self._quick is not None and not known_flanks:
            paths = self._quick.align(window, unseen)
            if paths.free_entropy[0] < min_quick_nats + self._excess:
                return paths
        return self._full.align(window, unseen, known_flanks)

    def guide_scores(self, windows: list[Bytes]) -> list[float]:
        """The score of each window's best path without couplings."""
        return self._full.guide_scores(as_records(windows))

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        for engine in self._full, self._quick, self.pinned:
            if engine is not None:
                engine.cancel()


def pinned_engine(model: FamilyModel) -> Engine:
    """The Engine for a domain that must keep the extent that HMMER gave it: its outermost residues fill columns."""
    return Engine(replace(model, hamiltonian=_without_flanks(model.hamiltonian)), "thermodynamics")


def pinned_domain(engine: Engine, codes: Bytes, start: int) -> StrandDomain | None:
    """The domain that a `pinned_engine` makes of these residues, which lie from `start` on."""
    return domain_of(engine.align(as_records([codes])), codes, start)


def domain_of(paths: Paths, codes: Bytes, start: int) -> StrandDomain | None:
    """The matched part of one aligned window, which lies from `start` on, without our score; None if it has no path."""
    pointers = np.asarray(paths.pointers)[0]
    matched_columns = pointers.nonzero()[0]
    if not len(matched_columns):
        return None
    first_column, last_column = int(matched_columns[0]), int(matched_columns[-1])
    first, stop = int(pointers[first_column]) - 1, int(pointers[last_column])
    pointers[matched_columns] -= first
    return StrandDomain(
        start=start + first,
        stop=start + stop,
        columns=(first_column, last_column + 1),
        codes=codes[first:stop],
        pointers=pointers,
        posteriors=np.asarray(paths.posteriors)[first:stop],
        free_entropy=float(paths.free_entropy[0]),
        energy=float(paths.energy[0]),
        converged=bool(paths.converged[0]),
        iterations=int(paths.iterations[0]),
        internal_energy=float(paths.internal_energy[0]),
        entropy=float(paths.entropy[0]),
    )


def _without_flanks(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The Hamiltonian that forbids residues before the first match and after the last."""

    def pin(chain: Chain) -> Chain:
        begin, end = np.array(chain.begin), np.array(chain.end)
        begin[:, FLANKED] = end[:, FLANKED] = _FORBIDDEN_NATS
        return replace(chain, begin=begin, end=end)

    if hamiltonian.ends:
        hamiltonian = hamiltonian.with_ends("local")  # HMMER often stops a few columns short of the model's end
    guide = pin(hamiltonian.guide) if hamiltonian.guide else None
    return replace(hamiltonian, chain=pin(hamiltonian.chain), guide=guide)
