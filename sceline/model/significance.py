"""How often chance gives a score of the paper's model, which is no log-odds ratio."""

import bisect
import math
from itertools import pairwise

from .._errors import ScelineError
from .._frozen import Frozen


class Significance(Frozen):
    """The scores of random sequences, as two curves. learn/paper/evalue_calibration.py fits them.

    At each of `minus_log_evalues`, a curve has the score in nats that chance gives with that E-value. Beyond its
    ends it goes on straight.
    """

    minus_log_evalues: tuple[float, ...]
    slope: float  # beyond the ends: by how much minus the log of the E-value grows per nat
    # In one sequence of `length` residues, whose ends let a domain stop early.
    length: int
    whole: tuple[float, ...]
    # In each further stretch of so many residues.
    stretch: int
    inner: tuple[float, ...]

    def __post_init__(self) -> None:
        ascending = all(
            len(curve) == len(self.minus_log_evalues) > 0 and all(a < b for a, b in pairwise((-1e7, *curve, 1e7)))
            for curve in (self.minus_log_evalues, self.whole, self.inner)
        )
        if not (ascending and 1e-3 <= self.slope <= 100 and self.length > 0 and self.stretch > 0):
            raise ScelineError("the calibration of E-values is not a pair of ascending curves")

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Minus the log of the number of chance domains this good in one strand of so many residues."""
        whole = self._read_off(self.whole, nats)
        if length <= self.length:
            return whole
        inner = self._read_off(self.inner, nats) - math.log((length - self.length) / self.stretch)
        return min(whole, inner) - math.log1p(math.exp(-abs(whole - inner)))  # the two E-values add up

    def _read_off(self, scores: tuple[float, ...], nats: float) -> float:
        """Minus the log of the E-value, by linear interpolation along one curve."""
        levels, above = self.minus_log_evalues, bisect.bisect(scores, nats)
        below, slope = max(above - 1, 0), self.slope
        if 0 < above < len(scores):
            slope = (levels[above] - levels[below]) / (scores[above] - scores[below])
        return levels[below] + slope * (nats - scores[below])
