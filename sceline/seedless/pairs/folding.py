"""Which bases of an RNA are likely to pair, by stacking energies and a simple cost for loops."""

from functools import cache

import numpy as np

from ..._ndarrays import Bytes, Doubles, Floats
from ._folding import pair_probabilities

LONGEST_FOLDED = 500  # the time goes as the cube of the length
_PAIRS = "CG", "GC", "GU", "UG", "AU", "UA"
# Turner's 2004 energies in kcal/mol, for the pair of the row around that of the column, read from its 3' base.
_STACKS = (
    (-2.4, -3.3, -2.1, -1.4, -2.1, -2.1),
    (-3.3, -3.4, -2.5, -1.5, -2.2, -2.4),
    (-2.1, -2.5, 1.3, -0.5, -1.4, -1.3),
    (-1.4, -1.5, -0.5, 0.3, -0.6, -1.0),
    (-2.1, -2.2, -1.4, -0.6, -1.1, -0.9),
    (-2.1, -2.4, -1.3, -1.0, -0.9, -1.3),
)
# In kcal/mol: either end of a helix, and the extra if it has a U; a hairpin loop; and each base in a loop.
_HELIX_END, _WEAK_END, _HAIRPIN, _IN_LOOP = 1.3, 0.5, 1.5, 0.05
_THERMAL_ENERGY = 0.9  # above that of 37 °C, as the energies are rough
_PER_BASE = 0.45


def pairing_shares(codes: Bytes) -> Floats:
    """(bases, 3): how likely each is to pair with a later base, with an earlier one, or with none."""
    hairpin, in_loop = np.exp(-np.array([_HAIRPIN, _IN_LOOP]) / _THERMAL_ENERGY)
    paired = pair_probabilities(codes, *_helix_factors(), hairpin, in_loop, _PER_BASE)
    later, earlier = paired.sum(axis=1), paired.sum(axis=0)
    return np.column_stack([later, earlier, 1 - later - earlier]).clip(0, 1)


@cache
def _helix_factors() -> tuple[Doubles, Doubles]:
    stacks, ends = np.zeros((5, 5, 5, 5)), np.zeros((5, 5))
    codes = [tuple(map("ACGU".index, pair)) for pair in _PAIRS]
    for pair, (a, b), energies in zip(_PAIRS, codes, _STACKS, strict=True):
        ends[a, b] = np.exp(-(_HELIX_END + (_WEAK_END if "U" in pair else 0)) / _THERMAL_ENERGY)
        for (d, c), energy in zip(codes, energies, strict=True):
            stacks[a, b, c, d] = np.exp(-energy / _THERMAL_ENERGY)
    return stacks, ends
