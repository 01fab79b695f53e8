"""Which pairs of sequences are compared: all of a few, and else about as many for each sequence."""

import numpy as np

from ..._ndarrays import Doubles, Ints, Offsets
from .guide_tree import GuideTree

_ALL_PAIRS_UP_TO = 1.5  # times the partners of each
_LONGER, _LONGER_PARTNERS = 1.5, 2
_LEAST_USE = 0.1  # added to the likeness, so that length still counts among unrelated ones
_CLOSE = 0.6  # likeness


def choose_pairs(
    alike: Doubles, lengths: Offsets, tree: GuideTree, near: int, far: int, rng: np.random.Generator
) -> Offsets:
    """(pairs, 2): each sequence with its `near` nearest, and with a draw of `far` others that favours the nearer.

    A partner is of use as far as it can cover the sequence, so whole ones meet each other among any number of
    fragments. Every fragment meets a longer sequence, and every merge of the tree has a pair across it.
    """
    count = len(alike)
    if count <= _ALL_PAIRS_UP_TO * (near + far):
        return np.column_stack(np.triu_indices(count, 1))
    taken = np.eye(count, dtype=bool)
    use = (alike + _LEAST_USE).clip(1e-3) * np.minimum(lengths / lengths[:, None], 1)
    for row, ranked in enumerate(np.argsort(-use, axis=1, kind="stable")):
        nearest = ranked[: 3 * near // 2 + 1]
        chosen = nearest[~taken[row, nearest]][:near]
        taken[row, chosen] = True
        # Ranking by exponential draws over the odds is drawing without replacement.
        rest = ranked[~taken[row, ranked]]
        draws = rng.exponential(size=len(rest)) * (np.arange(len(rest)) + 2 * near)
        longer = ranked[lengths[ranked] > _LONGER * lengths[row]][:_LONGER_PARTNERS]
        chosen = np.concatenate([chosen, rest[np.argsort(draws)[: near + far - len(chosen)]], longer])
        taken[row, chosen] = taken[chosen, row] = True
    for these, those in tree.merges:
        overlaps = use[np.ix_(these, those)] * lengths[these, None]
        one, other = divmod(int(overlaps.argmax()), len(those))
        taken[these[one], those[other]] = taken[those[other], these[one]] = True
    return np.column_stack(np.nonzero(np.triu(taken, 1)))


def with_longest_across(pairs: Offsets, lengths: Offsets, tree: GuideTree) -> Offsets:
    """Also the longest sequence of one clade with that of the other, for each merge: they reach the most columns."""
    longest = [sorted(clade[lengths[clade].argmax()] for clade in merge) for merge in tree.merges]
    return np.unique(np.vstack([pairs, longest]), axis=0)


def pairs_across_breaks(columns: Ints, offsets: Offsets, pairs: Offsets, alike: Doubles) -> Offsets:
    """Further pairs of close sequences to compare, for the places where none goes from a column on to the next.

    The residues before and after such a break may be the same insert, of sequences that were never compared.
    """
    rows = np.repeat(np.arange(len(alike)), np.diff(offsets))
    goes_on = (columns[1:] == columns[:-1] + 1) & (rows[1:] == rows[:-1])
    is_break = np.bincount(columns[:-1][goes_on], minlength=columns.max() + 1)[:-1] == 0
    holders = np.zeros(len(is_break) + 1, np.int64)
    np.maximum.at(holders, columns, rows)
    found = np.unique(np.sort(np.column_stack([holders[:-1][is_break], holders[1:][is_break]])), axis=0)
    is_wanted = alike > _CLOSE
    is_wanted[pairs[:, 0], pairs[:, 1]] = False
    return np.asarray(found[is_wanted[found[:, 0], found[:, 1]]])
