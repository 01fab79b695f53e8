"""Which pairs of sequences are compared: all pairs of a few, and else about as many *partners* for each sequence."""

import numpy as np

from ..._ndarrays import Doubles, Ints, Offsets
from .guide_tree import GuideTree

_MAX_SEQUENCES_PER_PARTNER = 1.5  # for all pairs to be compared: the sequences, over the partners of each
# A sequence's nearest partners come from so many times as many neighbours, as some have already chosen it.
_NEIGHBOURS_PER_NEAREST = 1.5
# Each sequence also gets so many partners that are over so many times as long.
_LONGER_PARTNERS = 2
_LONGER_LENGTH_RATIO = 1.5
_SIMILARITY_OFFSET = 0.1  # added to the similarity, so that length still counts among unrelated sequences
_MIN_OFFSET_SIMILARITY = 1e-3
_MIN_SIMILARITY_ACROSS_BREAK = 0.6


def choose_pairs(
    similarity: Doubles, lengths: Offsets, tree: GuideTree, *, nearest: int, drawn: int, rng: np.random.Generator
) -> Offsets:
    """(pairs, 2): each sequence with so many of its `nearest`, and with so many `drawn` others, favouring the nearer.

    A partner is of use as far as it can cover the sequence, so whole ones meet each other among any number of
    fragments. Every fragment meets a longer sequence, and every merge of the tree has a pair across it.
    """
    count = len(similarity)
    if count <= _MAX_SEQUENCES_PER_PARTNER * (nearest + drawn):
        return np.column_stack(np.triu_indices(count, 1))
    coverable_share = np.minimum(lengths / lengths[:, None], 1)  # of the row's sequence, by the column's
    usefulness = (similarity + _SIMILARITY_OFFSET).clip(_MIN_OFFSET_SIMILARITY) * coverable_share
    is_paired = np.eye(count, dtype=bool)

    for row, ranked in enumerate(np.argsort(-usefulness, axis=1, kind="stable")):
        neighbours = ranked[: int(_NEIGHBOURS_PER_NEAREST * nearest) + 1]  # one is the sequence itself
        near_partners = neighbours[~is_paired[row, neighbours]][:nearest]
        is_paired[row, near_partners] = True
        unpaired = ranked[~is_paired[row, ranked]]
        drawn_partners = _draw_by_rank(unpaired, nearest + drawn - len(near_partners), rank_offset=2 * nearest, rng=rng)
        longer_partners = ranked[lengths[ranked] > _LONGER_LENGTH_RATIO * lengths[row]][:_LONGER_PARTNERS]
        partners = np.concatenate([near_partners, drawn_partners, longer_partners])
        is_paired[row, partners] = is_paired[partners, row] = True

    for clade, other_clade in tree.merges:
        overlaps = usefulness[np.ix_(clade, other_clade)] * lengths[clade, None]
        i, j = divmod(int(overlaps.argmax()), len(other_clade))
        is_paired[clade[i], other_clade[j]] = is_paired[other_clade[j], clade[i]] = True
    return np.column_stack(np.nonzero(np.triu(is_paired, 1)))


def _draw_by_rank(ranked: Offsets, count: int, *, rank_offset: int, rng: np.random.Generator) -> Offsets:
    """Draw `count` of the items without replacement, each with a weight of 1 / (its rank + `rank_offset`)."""
    # Sorting by exponential variates over the weights is the same as drawing one after another.
    keys = rng.exponential(size=len(ranked)) * (np.arange(len(ranked)) + rank_offset)
    return ranked[np.argsort(keys)[:count]]


def add_longest_of_clades(pairs: Offsets, lengths: Offsets, tree: GuideTree) -> Offsets:
    """The pairs, and for each merge that of its two clades' longest sequences, as those reach the most columns."""
    longest = [sorted(clade[lengths[clade].argmax()] for clade in merge) for merge in tree.merges]
    return np.unique(np.vstack([pairs, longest]), axis=0)


def pairs_across_breaks(columns: Ints, offsets: Offsets, pairs: Offsets, similarity: Doubles) -> Offsets:
    """Pairs of close sequences that are not yet among `pairs`, and that lie on either side of a break.

    At a *break*, no sequence goes from a column on to the next. The residues before and after it may be the same
    insert, of sequences that were never compared.
    """
    rows = np.repeat(np.arange(len(similarity)), np.diff(offsets))  # per residue
    width = columns.max() + 1
    goes_on = (columns[1:] == columns[:-1] + 1) & (rows[1:] == rows[:-1])
    is_break = np.bincount(columns[:-1][goes_on], minlength=width)[:-1] == 0  # after each column but the last

    occupant = np.zeros(width, np.int64)  # per column: the last of the sequences in it
    np.maximum.at(occupant, columns, rows)
    on_either_side = np.column_stack([occupant[:-1][is_break], occupant[1:][is_break]])
    candidates = np.unique(np.sort(on_either_side), axis=0)

    is_wanted = similarity > _MIN_SIMILARITY_ACROSS_BREAK
    is_wanted[pairs[:, 0], pairs[:, 1]] = False
    return np.asarray(candidates[is_wanted[candidates[:, 0], candidates[:, 1]]])
