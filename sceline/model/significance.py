"""How often chance gives a score of the paper's model, which is no log-odds ratio."""

import bisect
import math
from dataclasses import dataclass
from itertools import pairwise

from .._errors import ScelineError


@dataclass(frozen=True)
class Significance:
    """Two curves of the scores, in nats, that chance gives exp(-rarity) times per sequence.

    Beyond its ends a curve goes on at `slope`, in rarity per nat.
    """

    rarities: tuple[float, ...]
    slope: float
    # In a sequence of the standard length, whose ends let a domain stop early.
    length: int
    whole: tuple[float, ...]
    # In each further stretch of so many residues.
    stretch: int
    inner: tuple[float, ...]

    def __post_init__(self) -> None:
        ascending = all(
            len(curve) == len(self.rarities) > 0 and all(a < b for a, b in pairwise((-1e7, *curve, 1e7)))
            for curve in (self.rarities, self.whole, self.inner)
        )
        if not (ascending and 1e-3 <= self.slope <= 100 and self.length > 0 and self.stretch > 0):
            raise ScelineError("the calibration of E-values is not a pair of ascending curves")

    def rarity(self, nats: float, length: int) -> float:
        """Minus the log of the number of chance domains this good in one strand of so many residues."""
        whole = _along(nats, self.whole, self.rarities, self.slope)
        if length <= self.length:
            return whole
        inner = _along(nats, self.inner, self.rarities, self.slope) - math.log((length - self.length) / self.stretch)
        return min(whole, inner) - math.log1p(math.exp(-abs(whole - inner)))


def _along(x: float, xs: tuple[float, ...], ys: tuple[float, ...], outer_slope: float) -> float:
    above = bisect.bisect(xs, x)
    near = max(above - 1, 0)
    slope = (ys[above] - ys[near]) / (xs[above] - xs[near]) if 0 < above < len(xs) else outer_slope
    return ys[near] + slope * (x - xs[near])
