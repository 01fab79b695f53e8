"""Compares pairs, merges clades along a guide tree, and does both again with profiles where that left doubt."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Flags, Floats, Ints, Offsets
from ...align.runner import Runner
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import Side
from ..pairs.likeness import lengths_of, likeness
from ..pairs.pair_scores import chance_score
from ..pairs.relatedness import Relatedness
from ..pairs.sides import shares_of, side_of, with_profiles
from .comparisons import Comparer, Comparisons, made_consistent
from .guide_tree import GuideTree, guide_tree
from .merging import Merger
from .partners import choose_pairs, pairs_across_breaks, with_longest_across

# Profiles and realigning gain on distant relatives, and lose on close ones. So they are for the pairs, and the clades,
# whose certainty is below a threshold. That falls as the mean certainty of all pairs rises between these two.
_MEAN_CERTAINTIES = 0.65, 0.8
_THRESHOLDS = {"amino": (0.85, 0.45), "rna": (0.95, 0.85), "dna": (0.7, 0.45)}
_LEAST_CORE = 0.3  # of the sequences
_MOST_REPAIRS = 2  # times that the merging is done again, with pairs that it turned out to lack
# In a row's profile: the weight of its own residue beside those of its partners, and then of its column beside both.
_OWN_WEIGHT, _COLUMN_WEIGHT = 3.0, 0.3
_LEAST_LENGTH_RATIO = 0.5  # that counts, so that a read is still nearer to its gene than to an unrelated read
_NATS_OF_A_COPY = {False: 2.8, True: 1.3}  # per residue, by whether the alphabet is nucleic


class Effort(Frozen):
    """Each sequence is compared with its `near` nearest, and with `far` others in each round."""

    near: int
    far: tuple[int, ...]
    thirds: int  # for each pair's consistency
    is_thorough: bool  # fold RNA, and realign clades


class Merged(Frozen, eq=False):
    """Sequences with every residue in a column, and the evidence for that."""

    alphabet: Alphabet
    side: Side  # the sequences, end to end
    columns: Ints  # per residue
    weights: Doubles  # per sequence
    compared: Comparisons
    scores: dict[tuple[int, int], float]  # of the pairs as plain sequences, in nats
    relatedness: Relatedness

    @cached_property
    def core(self) -> Flags:
        """Per sequence: it is in the largest group that clear homology connects, if that is not small."""
        lengths, labels = np.diff(self.compared.offsets).tolist(), np.arange(len(self.weights))
        for (one, other), score in self.scores.items():
            if labels[one] != labels[other] and score > chance_score(min(lengths[one], lengths[other])):
                labels[labels == labels[other]] = labels[one]
        largest: Flags = labels == np.bincount(labels).argmax()
        if largest.sum() < max(_LEAST_CORE * len(largest), 2):
            largest[:] = False
        return largest

    def profiles(self) -> Side:
        """The sequences as profiles of their relatives."""
        return _profiles(self.side, self.alphabet, self.compared, self.columns, self.weights)


def merge_all(
    sequences: Sequence[Bytes], alphabet: Alphabet, effort: Effort, runner: Runner, rng: np.random.Generator
) -> Merged:
    """Align two or more sequences, none of them empty."""
    lengths, alike = lengths_of(sequences), likeness(sequences, alphabet)
    side, tree = side_of(sequences, alphabet, effort.is_thorough), guide_tree(alike, _trust(lengths))
    comparer = Comparer(side, alphabet, runner)
    pairs = choose_pairs(alike, lengths, tree, effort.near, effort.far[0], rng)
    compared = comparer.compare(pairs)
    threshold = float(np.interp(compared.certainty.mean(), _MEAN_CERTAINTIES, _THRESHOLDS[alphabet.name]))
    further_rounds = effort.far[1:] if compared.certainty.min() < threshold else ()
    for far in further_rounds:
        tree, compared, columns = _merged(comparer, compared, effort.thirds, 0, runner)
        comparer.use_profiles(_profiles(side, alphabet, compared, columns, tree.weights), threshold)
        compared = comparer.compare(choose_pairs(alike, lengths, tree, effort.near, far, rng))
    realigned_below = threshold if effort.is_thorough else 0
    for repairs in range(_MOST_REPAIRS + 1):
        tree, consistent, columns = _merged(comparer, compared, effort.thirds, realigned_below, runner)
        lacking = pairs_across_breaks(columns, consistent.offsets, consistent.pairs, alike)
        if not len(lacking) or repairs == _MOST_REPAIRS:
            break
        compared = comparer.compare(np.vstack([consistent.pairs, lacking]))
    return Merged(alphabet, side, columns, tree.weights, consistent, comparer.scores(), comparer.relatedness())


def _merged(
    comparer: Comparer, compared: Comparisons, thirds: int, realigned_below: float, runner: Runner
) -> tuple[GuideTree, Comparisons, Ints]:
    """The tree of these comparisons, their consistent form with any further ones that it needs, and the columns."""
    tree = _tree_of(compared, comparer.alphabet)
    compared = comparer.compare(with_longest_across(compared.pairs, np.diff(compared.offsets), tree))
    compared = made_consistent("combining the comparisons", compared, tree.weights, thirds, runner)
    merger = Merger(compared, tree.weights)
    for done, (these, those) in enumerate(tree.merges):
        runner.progress("merging clades", done, len(tree.merges))
        merger.merge(these, those)
    clades = tree.clades() if realigned_below else []
    for done, clade in enumerate(clades):
        runner.progress("realigning clades", done, len(clades))
        merger.realign(clade, realigned_below)
    return tree, compared, merger.columns


def _profiles(side: Side, alphabet: Alphabet, compared: Comparisons, columns: Ints, weights: Doubles) -> Side:
    """Each residue mixed with those that it may match in its partners, and with those of its column."""
    own = shares_of(np.asarray(side.codes), alphabet)
    trust = weights[compared.pairs[:, ::-1]] * compared.certainty[:, None] ** 2
    near = _OWN_WEIGHT * own + compared.matches.borrowed(own, np.ascontiguousarray(trust, np.float32))
    shares = np.repeat(weights / weights.sum(), np.diff(compared.offsets))
    in_column = np.column_stack([np.bincount(columns, shares * kind) for kind in own.T]).astype(np.float32)
    mixed: Floats = near / near.sum(axis=1, keepdims=True) + _COLUMN_WEIGHT * in_column[columns]
    return with_profiles(side, mixed / mixed.sum(axis=1, keepdims=True), alphabet)


def _trust(lengths: Offsets) -> Doubles:
    """Fragments may not overlap at all, so pairs of long sequences count most in how alike two clades are."""
    trust: Doubles = np.minimum.outer(lengths, lengths) ** 2.0
    return trust


def _tree_of(compared: Comparisons, alphabet: Alphabet) -> GuideTree:
    """Certainty ranks distant pairs best, but is about 1 for all close ones, which their scores tell apart."""
    lengths = np.diff(compared.offsets)
    per_residue = np.array([each.score for each in compared.each]).clip(0) / lengths[compared.pairs].min(axis=1)
    alike = (compared.certainty + per_residue / _NATS_OF_A_COPY[alphabet.is_nucleic]) / 2
    # Sequences of one length meet first, so that those with several copies of a domain are aligned copy by copy.
    ratios = lengths[compared.pairs].min(axis=1) / lengths[compared.pairs].max(axis=1)
    alike *= np.sqrt(ratios.clip(_LEAST_LENGTH_RATIO))
    return guide_tree(compared.table(alike), compared.table(np.ones(len(alike))) * _trust(lengths))
