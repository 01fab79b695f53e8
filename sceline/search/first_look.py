"""The engine as a search uses it: with a quick first look at candidates that are mostly chance."""

from .._ndarrays import Bytes
from ..align.engine import Engine
from ..engine.paths import Paths
from ..formats.records import as_records
from ..model.family import FamilyModel
from .hits import StrandDomain
from .pinned import PinnedAligner
from .search_settings import SearchSettings

# At the first look, five in six chance candidates score below this. Significant hits score above 8 nats in the end.
_MIN_QUICK_SCORE_NATS = -4.0


class SearchEngine:
    """Aligns one stretch at a time, on the calling thread. Threads may share it."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._full = Engine(model, "search")
        self._quick = None
        if model.alphabet.is_nucleic and model.kind == "anchored" and not settings.max:
            self._quick = Engine(model, "first look")
        self._pinned = PinnedAligner(model)
        self._min_quick_score = _MIN_QUICK_SCORE_NATS + model.hamiltonian.excess

    def align(self, codes: Bytes, unseen: int, known_flanks: int = 0) -> Paths:
        """Align a window whose target has `unseen` residues more. A quick alignment that scores too low is final.

        `known_flanks` is as in `Workspace.align`, and is for a window that surely holds a domain.
        """
        window = as_records([codes])
        if self._quick is not None and not known_flanks:
            paths = self._quick.align(window, unseen)
            if paths.free_entropy[0] < self._min_quick_score:
                return paths
        return self._full.align(window, unseen, known_flanks)

    def align_pinned(self, codes: Bytes, start: int) -> StrandDomain:
        """Align residues that lie from `start` on, with the first and the last in columns. See `PinnedAligner`."""
        return self._pinned.align(codes, start)

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        if self._quick is not None:
            self._quick.cancel()
        self._pinned.cancel()
        self._full.cancel()
