"""The engine as a search uses it: with a quick first look at candidates that are mostly chance."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes
from ..align.workspaces import Workspaces
from ..engine.interface import Paths, Settings
from ..model.family import FamilyModel
from .hits import StrandDomain
from .pinned import PinnedAligner
from .settings import SearchSettings

# A random stretch has very many equally poor paths, and a narrow beam spares most of them.
_QUICK_BEAM_NATS = 6.0
_QUICK_ITERATIONS = 3
# Under that beam, five in six chance candidates score below this. Significant hits score above 8 nats in the end.
_MIN_QUICK_SCORE_NATS = -4.0


class SearchEngine:
    """Aligns one stretch at a time, on the calling thread. Threads may share it."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        full = Settings(model.inference, narrow=model.kind == "anchored", thermodynamics=True, scored_spans=True)
        self._full = Workspaces(model, full)
        self._quick = None
        if model.alphabet.is_nucleic and model.kind == "anchored" and not settings.max:
            narrow = replace(model.inference, beam=min(model.inference.beam, _QUICK_BEAM_NATS), widening=0.0)
            self._quick = Workspaces(model, replace(full, inference=narrow, max_iterations=_QUICK_ITERATIONS))
        self._pinned = PinnedAligner(model)
        self._min_quick_score = _MIN_QUICK_SCORE_NATS + model.hamiltonian.excess

    def align(self, codes: Bytes, unseen: int, known_flanks: int = 0) -> Paths:
        """Align a window whose target has `unseen` residues more. A quick alignment that scores too low is final.

        `known_flanks` is as in `Workspace.align`, and is for a window that surely holds a domain.
        """
        offsets = np.array([0, len(codes)])
        if self._quick is not None and not known_flanks:
            paths = self._quick.for_this_thread().align(codes, offsets, unseen)
            if paths.free_entropy[0] < self._min_quick_score:
                return paths
        return self._full.for_this_thread().align(codes, offsets, unseen, known_flanks)

    def align_pinned(self, codes: Bytes, start: int) -> StrandDomain:
        """Align residues that lie from `start` on, with the first and the last in columns. See `PinnedAligner`."""
        return self._pinned.align(codes, start)

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        if self._quick is not None:
            self._quick.cancel()
        self._pinned.cancel()
        self._full.cancel()
