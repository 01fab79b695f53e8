"""E-values for the paper's model. Its score is not a log-odds ratio, so they are calibrated on random sequences."""

import bisect
import math
from itertools import pairwise

from .._errors import ScelineError
from .._frozen import Frozen

# Loose bounds, which only refuse a corrupt calibration.
_MAX_CURVE_VALUE = 1e7
_MIN_SLOPE, _MAX_SLOPE = 1e-3, 100


class Significance(Frozen):
    """The scores of random sequences, as two curves. learn/paper/evalue_calibration.py fits them.

    At each of `minus_log_evalues`, a curve has the score in nats that chance gives with that E-value. Beyond its
    ends it goes on straight.
    """

    minus_log_evalues: tuple[float, ...]
    slope: float  # beyond the ends: by how much minus the log of the E-value grows per nat
    # The curve for one sequence of `length` residues, whose ends let a domain stop early.
    length: int
    whole: tuple[float, ...]
    # The curve for each further `stretch` residues of a longer sequence.
    stretch: int
    inner: tuple[float, ...]

    def __post_init__(self) -> None:
        points = len(self.minus_log_evalues)
        curves = self.minus_log_evalues, self.whole, self.inner
        are_valid = points > 0 and all(len(curve) == points and _ascends_within_bounds(curve) for curve in curves)
        if not (are_valid and _MIN_SLOPE <= self.slope <= _MAX_SLOPE and self.length > 0 and self.stretch > 0):
            raise ScelineError("the calibration of E-values is not a pair of ascending curves")

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Minus the log of the expected number of chance domains this good in one strand of `length` residues."""
        whole = self._interpolate(self.whole, nats)
        if length <= self.length:
            return whole
        inner = self._interpolate(self.inner, nats) - math.log((length - self.length) / self.stretch)
        return min(whole, inner) - math.log1p(math.exp(-abs(whole - inner)))  # the two E-values add up

    def _interpolate(self, scores: tuple[float, ...], nats: float) -> float:
        """Minus the log of the E-value of a score, by linear interpolation along one curve."""
        levels = self.minus_log_evalues
        above = bisect.bisect(scores, nats)
        below = max(above - 1, 0)
        if 0 < above < len(scores):
            slope = (levels[above] - levels[below]) / (scores[above] - scores[below])
        else:
            slope = self.slope
        return levels[below] + slope * (nats - scores[below])


def _ascends_within_bounds(curve: tuple[float, ...]) -> bool:
    return all(lower < higher for lower, higher in pairwise((-_MAX_CURVE_VALUE, *curve, _MAX_CURVE_VALUE)))
