"""Drops, in compiled code, the proteins that HMMER's first filter would drop.

Handing a sequence to pyhmmer costs more than that filter does, and most sequences fail it.
"""

import math

import numpy as np

from .._arrays import Flags
from ..formats.records import Records
from ._screen import best_ungapped
from .query import QueryProfile, tail_of

_UNITS_PER_NAT = 3 / math.log(2)  # as in HMMER's MSV filter
_LANES = 32
_SLACK = 2  # units, for HMMER's rounding


class Screen:
    """A faster stand-in for HMMER's MSV filter, which passes at least all that the filter does."""

    def __init__(self, profile: QueryProfile, threshold: float) -> None:
        """`threshold` is the filter's P-value."""
        alphabet, length = profile.alphabet, profile.length
        scores = profile.log_odds.T
        # An ambiguous code gets its best residue's score, which is at least what HMMER gives it.
        by_code = np.where(alphabet.shares[:, :-1, None] > 0, scores, -np.inf).max(axis=1)
        by_code[[alphabet.symbols.index(symbol) for symbol in alphabet.ambiguous][-1]] = 0
        # Two spare columns end every diagonal.
        table = np.full((len(by_code), -(-(length + 2) // _LANES) * _LANES), -128, np.int8)
        table[:, :length] = np.floor(by_code * _UNITS_PER_NAT + 0.501).clip(-128, 127)
        self._table = np.hstack([table, table])
        self._entry = math.log(length * (length + 1))  # of one hit, with its exit
        location, slope = tail_of(profile.hmm, "msv")
        bits = location - math.log(-math.log1p(-threshold)) / slope if 0 < threshold < 1 else -math.inf
        self._least = bits * math.log(2)

    def passes(self, records: Records) -> Flags:
        """Per record: whether its best ungapped match could pass the filter."""
        lengths = np.diff(records.offsets).clip(1)
        flank, null = np.log((lengths + 3) / 3), -lengths * np.log1p(1 / lengths) - np.log(lengths + 1)
        # A hit that repays its own cost could be joined to others, so HMMER must judge it.
        needed = self._entry + flank + np.minimum(self._least + null + flank + 3, 0)
        best = best_ungapped(self._table, records.codes, records.offsets)
        return np.asarray(best >= np.minimum(needed * _UNITS_PER_NAT - _SLACK, 255))
