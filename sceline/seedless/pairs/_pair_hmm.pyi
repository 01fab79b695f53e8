from ..._ndarrays import Bytes, Floats, Offsets
from ._band import Band
from .pair_comparison import Comparison

class PreparedSequences:
    codes: Bytes
    offsets: Offsets
    open_factors: Floats
    shares: Floats | None
    context: Floats | None
    def __init__(
        self,
        codes: Bytes,
        offsets: Offsets,
        open_factors: Floats,
        shares: Floats | None = None,
        context: Floats | None = None,
    ) -> None: ...

class PairHMM:
    def __init__(
        self,
        odds: Floats,
        gaps: Floats,
        ends: Floats,
        band: Band,
        min_probability: float,
        related_gain: float,
    ) -> None: ...
    def compare(
        self, queries: PreparedSequences, query: int, targets: PreparedSequences, target: int
    ) -> Comparison: ...
