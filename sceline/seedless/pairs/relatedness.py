"""Finds the stretches that are related to nothing, such as flanks that only happen to lie side by side.

Posteriors cannot tell them, as any two stretches have a best alignment. But no comparison's score gains along them.
"""

import numpy as np

from ..._ndarrays import Bytes, Flags, Ints, Offsets
from ...model.alphabet import Alphabet
from .pair_comparison import Comparison
from .pair_constants import PAIR_CONSTANTS

MIN_UNRELATED_RESIDUES = 32  # a shorter stretch may be a variable loop, or a ragged end
# For a match to count. A residue beside a gap has unlikely matches all along the other sequence's insert.
_MIN_MATCH_PROBABILITY = 0.25


def are_close(comparison: Comparison, alphabet: Alphabet) -> bool:
    """Whether two sequences are close relatives in some part."""
    return comparison.gain >= PAIR_CONSTANTS[alphabet.name].close_gain


class Relatedness:
    """Collects from comparisons which residues of some sequences are related to any other sequence."""

    def __init__(self, codes: Bytes, offsets: Offsets, alphabet: Alphabet) -> None:
        """The sequences lie end to end in `codes`, from these offsets."""
        self._offsets = offsets
        self._alphabet = alphabet
        self._is_related = codes >= alphabet.gap  # nothing can be told of a run of N
        self._has_close_relative = np.zeros(len(offsets) - 1, bool)

    def add(self, comparison: Comparison, *, sequence: int, side: int) -> None:
        """Take the evidence on one sequence from a comparison. Its `side` is 0 if it was the query, and else 1."""
        is_evidence = comparison.is_related & (comparison.probabilities > _MIN_MATCH_PROBABILITY)
        residues: Ints = comparison.places[is_evidence, side]
        self._is_related[self._offsets[sequence] + residues] = True
        self._has_close_relative[sequence] |= are_close(comparison, self._alphabet)

    def unrelated_residues(self, *, are_inserts: bool) -> Flags:
        """Per residue, whether it lies in a long stretch that no comparison showed to be related.

        Distant relatives gain nothing even in long stretches that are homologous. So a sequence is judged only if it
        has a close relative, unless the sequences are inserts.
        """
        lacks_evidence = ~self._is_related
        if not are_inserts:
            lacks_evidence &= np.repeat(self._has_close_relative, np.diff(self._offsets))
        starts_stretch = np.append(True, lacks_evidence[1:] != lacks_evidence[:-1])
        starts_stretch[self._offsets[:-1]] = True
        stretch_of_residue = np.cumsum(starts_stretch)
        stretch_lengths = np.bincount(stretch_of_residue)
        is_unrelated: Flags = lacks_evidence & (stretch_lengths[stretch_of_residue] >= MIN_UNRELATED_RESIDUES)
        return is_unrelated
