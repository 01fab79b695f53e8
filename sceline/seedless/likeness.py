"""How alike unaligned sequences are, from their longest common subsequences; and the tree that this gives."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bytes, Doubles, Offsets
from ..formats.records import Records, as_records
from ..model.alphabet import Alphabet
from ._subsequences import common_lengths

# What two random sequences of one length have in common, as a share of it.
_BY_CHANCE, _BY_CHANCE_NUCLEIC = 0.385, 0.65


def lengths_of(sequences: Sequence[Bytes]) -> Offsets:
    """The number of residues of each."""
    return np.array([len(codes) for codes in sequences], np.int64)


def surplus(some: Records, others: Records, alphabet: Alphabet) -> tuple[Doubles, Doubles]:
    """Two tables of (some, others): by how many residues the common subsequence exceeds chance, and that chance."""
    own, other = np.diff(some.offsets)[:, None], np.diff(others.offsets)[None]
    mean = np.sqrt(own * other)
    share, power = (_BY_CHANCE_NUCLEIC, 0.35) if alphabet.is_nucleic else (_BY_CHANCE, 0.25)
    chance = np.minimum(share * mean * (np.minimum(own, other) / mean) ** power, np.minimum(own, other) - 0.5)
    return common_lengths(some, others, alphabet.gap) - chance, chance


def likeness(sequences: Sequence[Bytes], alphabet: Alphabet) -> Doubles:
    """(sequences, sequences): about 0 for unrelated ones, and 1 for identical ones."""
    records, lengths = as_records(sequences), lengths_of(sequences)
    beyond, chance = surplus(records, records, alphabet)
    shares: Doubles = beyond / (np.sqrt(np.outer(lengths, lengths)) - chance)
    return shares


def clades(alike: Doubles) -> tuple[list[list[int]], Doubles]:
    """The members under each branch of the UPGMA tree, nearest first; and a weight per sequence, with a mean of 1.

    A branch's length is divided among its members, so close relatives share their weight.
    """
    count, alike = len(alike), alike.copy()
    np.fill_diagonal(alike, -np.inf)
    members, found, weights = [[row] for row in range(count)], [], np.zeros(count)
    heights = np.full(count, alike.max() + 0.02)
    for _ in range(count - 1):
        one, other = divmod(int(alike.argmax()), count)
        for side in one, other:
            found.append(members[side])
            weights[members[side]] += (heights[side] - alike[one, other]) / len(members[side])
        heights[one] = alike[one, other]
        sizes = len(members[one]), len(members[other])
        alike[one] = alike[:, one] = np.average(alike[[one, other]], axis=0, weights=sizes)
        alike[other] = alike[:, other] = -np.inf
        members[one] = members[one] + members[other]
    return found[:-1], weights / weights.mean()  # the last two branches divide the sequences in the same way
