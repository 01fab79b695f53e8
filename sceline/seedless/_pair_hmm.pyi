from collections.abc import Sequence

from .._arrays import Bytes, Floats, Ints, Offsets

LONGEST: int

class PairHMM:
    def __init__(
        self, odds: Floats, offsets: Offsets, gaps: Sequence[float], ends: Floats, least: float, portable: bool = False
    ) -> None: ...
    def compare(self, codes: Bytes, targets: Offsets) -> list[tuple[Ints, Floats, float]]: ...
