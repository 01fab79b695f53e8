"""Which bases of an RNA are likely to pair, by stacking energies and a simple cost for loops."""

from functools import cache

import numpy as np

from ..._ndarrays import Bytes, Doubles, Floats
from ._folding import pair_probabilities

MAX_FOLDED_BASES = 500  # the time goes as the cube of the length
_BASES = "ACGU"
_BASE_CODES = len(_BASES) + 1  # the last is for all ambiguous bases
_PAIRS = "CG", "GC", "GU", "UG", "AU", "UA"
# Turner's 2004 energies in kcal/mol, for the pair of the row around that of the column, read from its 3' base.
_STACKING_ENERGIES = (
    (-2.4, -3.3, -2.1, -1.4, -2.1, -2.1),
    (-3.3, -3.4, -2.5, -1.5, -2.2, -2.4),
    (-2.1, -2.5, 1.3, -0.5, -1.4, -1.3),
    (-1.4, -1.5, -0.5, 0.3, -0.6, -1.0),
    (-2.1, -2.2, -1.4, -0.6, -1.1, -0.9),
    (-2.1, -2.4, -1.3, -1.0, -0.9, -1.3),
)
# Further energies in kcal/mol.
_HELIX_END_ENERGY = 1.3  # for either end of a helix
_WEAK_END_ENERGY = 0.5  # on top of that, if the last pair has a U
_HAIRPIN_ENERGY = 1.5
_LOOP_BASE_ENERGY = 0.05  # for each unpaired base in a loop
_THERMAL_ENERGY = 0.9  # RT, but above that of 37 °C, as the energies are rough
_SCALE_PER_BASE = 0.45  # keeps the partition function in the range of doubles


def pairing_shares(codes: Bytes) -> Floats:
    """(bases, 3): how likely each base is to pair with a later base, with an earlier one, or with none."""
    stacks, helix_ends = _helix_factors()
    hairpin, in_loop = np.exp(-np.array([_HAIRPIN_ENERGY, _LOOP_BASE_ENERGY]) / _THERMAL_ENERGY)
    paired = pair_probabilities(codes, stacks, helix_ends, hairpin=hairpin, in_loop=in_loop, per_base=_SCALE_PER_BASE)
    with_later = paired.sum(axis=1)
    with_earlier = paired.sum(axis=0)
    return np.column_stack([with_later, with_earlier, 1 - with_later - with_earlier]).clip(0, 1)


@cache
def _helix_factors() -> tuple[Doubles, Doubles]:
    """The Boltzmann factors of stacked pairs and of helix ends, by base codes, as `pair_probabilities` takes them."""
    stacks = np.zeros((_BASE_CODES, _BASE_CODES, _BASE_CODES, _BASE_CODES))
    helix_ends = np.zeros((_BASE_CODES, _BASE_CODES))
    for outer_pair, energies in zip(_PAIRS, _STACKING_ENERGIES, strict=True):
        outer_5, outer_3 = map(_BASES.index, outer_pair)
        end_energy = _HELIX_END_ENERGY + (_WEAK_END_ENERGY if "U" in outer_pair else 0)
        helix_ends[outer_5, outer_3] = np.exp(-end_energy / _THERMAL_ENERGY)
        for inner_pair, energy in zip(_PAIRS, energies, strict=True):
            inner_3, inner_5 = map(_BASES.index, inner_pair)
            stacks[outer_5, outer_3, inner_5, inner_3] = np.exp(-energy / _THERMAL_ENERGY)
    return stacks, helix_ends
