"""Drops, in compiled code, the sequences that HMMER's first filter would drop.

Handing a sequence to pyhmmer costs more than that filter does, and most sequences fail it.
"""

import math
from collections.abc import Sequence
from typing import Any

from ..engine._processor import portable_is_forced
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ._screen import best_ungapped, passing, score_table
from .query import null_distribution


class Screen:
    """A faster form of hmmsearch's MSV filter, which passes at least all that the filter does."""

    def __init__(self, hmm: Any, alphabet: Alphabet, threshold: float) -> None:
        """`hmm` is a pyhmmer HMM, and `threshold` the highest P-value that passes the filter: HMMER's F1."""
        self._is_on = 0 < threshold < 1 and not portable_is_forced()
        self._columns = hmm.M
        location, slope = null_distribution(hmm, "msv")
        if self._is_on:
            self._table = score_table(hmm.match_emissions, alphabet.background, alphabet.shares)
            min_bits = location - math.log(-math.log1p(-threshold)) / slope  # MSV scores have a Gumbel distribution
            self._min_nats = min_bits * math.log(2)

    def passing(self, records: Records) -> Sequence[int]:
        """The indices of the records whose best ungapped match could pass the filter."""
        if not self._is_on:
            return range(len(records))
        best = best_ungapped(self._table, records.codes, records.offsets)
        return passing(best, records.offsets, self._columns, self._min_nats)
