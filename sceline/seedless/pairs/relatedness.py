"""Finds the stretches that are related to nothing, such as flanks that only happen to lie side by side.

Posteriors cannot tell them, as any two stretches have a best alignment. But no comparison's score gains along them.
"""

import numpy as np

from ..._ndarrays import Bytes, Flags, Ints, Offsets
from ...model.alphabet import Alphabet
from .pair_comparison import Comparison
from .pair_constants import PAIR_CONSTANTS

SHORTEST_UNRELATED = 32  # residues. A shorter stretch may be a variable loop, or a ragged end.
_LIKELY = 0.25  # A residue beside a gap has unlikely matches all along the other's insert.


def are_close(comparison: Comparison, alphabet: Alphabet) -> bool:
    """Whether two sequences are close relatives in some part."""
    return comparison.gain >= PAIR_CONSTANTS[alphabet.name].clear_gain


class Relatedness:
    """Collects the evidence on some sequences, which lie end to end."""

    def __init__(self, codes: Bytes, offsets: Offsets, alphabet: Alphabet) -> None:
        self._offsets, self._alphabet = offsets, alphabet
        self._is_related = codes >= alphabet.gap  # nothing can be told of a run of N
        self._has_close_relative = np.zeros(len(offsets) - 1, bool)

    def add(self, sequence: int, side: int, comparison: Comparison) -> None:
        """Of a comparison in which the sequence was the query, side 0, or the target, side 1."""
        residues: Ints = comparison.places[comparison.is_related & (comparison.probabilities > _LIKELY), side]
        self._is_related[self._offsets[sequence] + residues] = True
        self._has_close_relative[sequence] |= are_close(comparison, self._alphabet)

    def unrelated(self, are_inserts: bool) -> Flags:
        """Per residue. Distant relatives gain nothing even in long stretches that are homologous.

        So but for inserts, a sequence is judged only if it has a close relative.
        """
        is_weak = ~self._is_related
        if not are_inserts:
            is_weak &= np.repeat(self._has_close_relative, np.diff(self._offsets))
        is_start = np.append(True, is_weak[1:] != is_weak[:-1])
        is_start[self._offsets[:-1]] = True
        runs = np.cumsum(is_start)
        unrelated: Flags = is_weak & (np.bincount(runs)[runs] >= SHORTEST_UNRELATED)
        return unrelated
