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
_NARROW_BEAM, _FEW_ITERATIONS = 6.0, 3
# Under that beam, five in six chance candidates score below this many nats. Significant hits score above 8 in the end.
_HOPELESS = -4.0


class SearchEngine:
    """Aligns one stretch at a time, on the calling thread. Threads may share it."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        usual = Settings(model.inference, thermodynamics=True, scored_spans=True)
        self._thorough = self._quick = Workspaces(model, usual)
        if model.alphabet.is_nucleic and model.kind == "anchored" and not settings.max:
            narrow = replace(model.inference, beam=min(model.inference.beam, _NARROW_BEAM), widening=0.0)
            self._quick = Workspaces(model, replace(usual, inference=narrow, max_iterations=_FEW_ITERATIONS))
        self._pinned = PinnedAligner(model)
        self._hopeless = _HOPELESS + model.hamiltonian.excess

    def align(self, codes: Bytes, unseen: int) -> Paths:
        """Of a window whose target has `unseen` residues more. The rough alignment stands if it shows no promise."""
        offsets = np.array([0, len(codes)])
        paths = self._quick.for_this_thread().align(codes, offsets, unseen)
        if self._quick is self._thorough or paths.free_entropy[0] < self._hopeless:
            return paths
        return self._thorough.for_this_thread().align(codes, offsets, unseen)

    def align_pinned(self, codes: Bytes, start: int) -> StrandDomain:
        """See `PinnedAligner.align`."""
        return self._pinned.align(codes, start)

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._quick.cancel()
        self._pinned.cancel()
        self._thorough.cancel()
