"""Compares pairs, merges clades along a guide tree, and does both again with profiles where that left doubt.

A pair's *certainty* is about the share of its shorter sequence that the pair HMM would align right.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Flags, Floats, Ints, Offsets
from ...align.runner import Runner
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import PreparedSequences
from ..pairs.likeness import lengths_of, likeness
from ..pairs.pair_scores import chance_score
from ..pairs.preparation import one_hot_profile, prepare_sequences, with_profiles
from ..pairs.relatedness import Relatedness
from .comparisons import Comparer, Comparisons, make_consistent
from .guide_tree import GuideTree, guide_tree
from .merging import Merger
from .partners import add_longest_of_clades, choose_pairs, pairs_across_breaks

# Profiles and realigning gain on distant relatives, and lose on close ones. So they are for the pairs, and the clades,
# whose certainty is below a threshold. That goes from its value for a distant family to that for a close one as the
# mean certainty of all pairs rises.
_DISTANT_MEAN_CERTAINTY = 0.65
_CLOSE_MEAN_CERTAINTY = 0.8
_DISTANT_THRESHOLDS = {"amino": 0.85, "rna": 0.95, "dna": 0.7}
_CLOSE_THRESHOLDS = {"amino": 0.45, "rna": 0.85, "dna": 0.45}

_MIN_MAIN_FAMILY_SHARE = 0.3  # of the sequences
_MAX_REPEATED_MERGES = 2  # times that the merging is done again, with pairs that it turned out to lack
# The weights in a residue's profile: of itself beside its matches in its partners, and then of its column beside both.
_OWN_RESIDUE_WEIGHT = 3.0
_COLUMN_WEIGHT = 0.3
# A lower ratio of two lengths counts as this, so that a read is still nearer to its gene than to an unrelated read.
_MIN_LENGTH_RATIO = 0.5
# The pair HMM's score for two identical sequences, in nats per residue.
_PROTEIN_SELF_SCORE = 2.8
_NUCLEIC_SELF_SCORE = 1.3


class Effort(Frozen):
    """How much work a progressive alignment takes."""

    nearest_partners: int  # each sequence is compared with so many of its nearest
    drawn_partners: tuple[int, ...]  # and in each round with so many others. Rounds after the first use profiles.
    third_sequences: int  # through which each pair's matches are made consistent
    is_thorough: bool  # fold RNA, and realign clades


class ProgressiveAlignment(Frozen, eq=False):
    """Sequences with every residue in a column, and the evidence for that."""

    alphabet: Alphabet
    prepared: PreparedSequences
    columns: Ints  # per residue, with the sequences end to end
    weights: Doubles  # per sequence, from the guide tree
    comparisons: Comparisons  # that the last merging used
    scores: dict[tuple[int, int], float]  # of all compared pairs as plain sequences, in nats
    relatedness: Relatedness

    @cached_property
    def in_main_family(self) -> Flags:
        """Per sequence: it is in the largest group that scores above chance connect. If that is small, none is."""
        lengths = np.diff(self.comparisons.offsets).tolist()
        groups = np.arange(len(lengths))
        for (one, other), score in self.scores.items():
            if groups[one] != groups[other] and score > chance_score(min(lengths[one], lengths[other])):
                groups[groups == groups[other]] = groups[one]
        in_largest: Flags = groups == np.bincount(groups).argmax()
        if in_largest.sum() < max(_MIN_MAIN_FAMILY_SHARE * len(lengths), 2):
            return np.zeros(len(lengths), bool)
        return in_largest

    def profiles(self) -> PreparedSequences:
        """The sequences as profiles of their relatives."""
        return _make_profiles(self.prepared, self.alphabet, self.comparisons, self.columns, self.weights)


def align_progressively(
    sequences: Sequence[Bytes], alphabet: Alphabet, effort: Effort, runner: Runner, rng: np.random.Generator
) -> ProgressiveAlignment:
    """Align two or more sequences, none of them empty."""
    lengths = lengths_of(sequences)
    similarity = likeness(sequences, alphabet)
    prepared = prepare_sequences(sequences, alphabet, fold_rna=effort.is_thorough)
    comparer = Comparer(prepared, alphabet, runner)

    def compare_with_partners(tree: GuideTree, drawn: int) -> Comparisons:
        pairs = choose_pairs(similarity, lengths, tree, nearest=effort.nearest_partners, drawn=drawn, rng=rng)
        return comparer.compare(pairs)

    # The first round compares plain sequences.
    tree = guide_tree(similarity, _weights_by_length(lengths))
    comparisons = compare_with_partners(tree, effort.drawn_partners[0])
    threshold = _certainty_threshold(comparisons, alphabet)

    # If any pair is unsure, each further round makes profiles from a draft alignment, and compares those.
    if comparisons.certainty.min() < threshold:
        for drawn in effort.drawn_partners[1:]:
            tree, consistent, columns = _merge_clades(comparer, comparisons, effort, runner, realign_below=0)
            profiles = _make_profiles(prepared, alphabet, consistent, columns, tree.weights)
            comparer.use_profiles(profiles, below=threshold)
            comparisons = compare_with_partners(tree, drawn)

    # The final merging is repeated if it shows that two close sequences should have been compared.
    realign_below = threshold if effort.is_thorough else 0
    for repeats in range(_MAX_REPEATED_MERGES + 1):
        tree, consistent, columns = _merge_clades(comparer, comparisons, effort, runner, realign_below=realign_below)
        missing_pairs = pairs_across_breaks(columns, consistent.offsets, consistent.pairs, similarity)
        if not len(missing_pairs) or repeats == _MAX_REPEATED_MERGES:
            break
        comparisons = comparer.compare(np.vstack([consistent.pairs, missing_pairs]))
    return ProgressiveAlignment(
        alphabet=alphabet,
        prepared=prepared,
        columns=columns,
        weights=tree.weights,
        comparisons=consistent,
        scores=comparer.scores(),
        relatedness=comparer.relatedness(),
    )


def _certainty_threshold(comparisons: Comparisons, alphabet: Alphabet) -> float:
    """The certainty below which a pair is compared again as profiles, and a clade is realigned."""
    mean_certainties = _DISTANT_MEAN_CERTAINTY, _CLOSE_MEAN_CERTAINTY
    thresholds = _DISTANT_THRESHOLDS[alphabet.name], _CLOSE_THRESHOLDS[alphabet.name]
    return float(np.interp(comparisons.certainty.mean(), mean_certainties, thresholds))


def _merge_clades(
    comparer: Comparer, comparisons: Comparisons, effort: Effort, runner: Runner, *, realign_below: float
) -> tuple[GuideTree, Comparisons, Ints]:
    """Align all the sequences along a tree, and then realign the clades whose certainty is below `realign_below`.

    Returns the tree; the consistent comparisons, with any further ones that it needed; and each residue's column.
    """
    tree = _tree_from_comparisons(comparisons, comparer.alphabet)
    comparisons = comparer.compare(add_longest_of_clades(comparisons.pairs, np.diff(comparisons.offsets), tree))
    comparisons = make_consistent(comparisons, tree.weights, effort.third_sequences, runner)
    merger = Merger(comparisons, tree.weights)
    for done, (clade, other_clade) in enumerate(tree.merges):
        runner.progress("merging clades", done, len(tree.merges))
        merger.merge(clade, other_clade)
    if realign_below:
        clades = tree.clades()
        for done, clade in enumerate(clades):
            runner.progress("realigning clades", done, len(clades))
            merger.realign(clade, realign_below)
    return tree, comparisons, merger.columns


def _make_profiles(
    prepared: PreparedSequences, alphabet: Alphabet, comparisons: Comparisons, columns: Ints, weights: Doubles
) -> PreparedSequences:
    """Mix each residue with those that it may match in its partners, and with those of its column."""
    own = one_hot_profile(np.asarray(prepared.codes), alphabet)

    partner_weights = weights[comparisons.pairs[:, ::-1]] * comparisons.certainty[:, None] ** 2
    from_partners = comparisons.matches.sum_over_matches(own, np.ascontiguousarray(partner_weights, np.float32))
    with_partners = _OWN_RESIDUE_WEIGHT * own + from_partners

    residue_weights = np.repeat(weights / weights.sum(), np.diff(comparisons.offsets))
    counts_by_kind = [np.bincount(columns, weights=residue_weights * of_kind) for of_kind in own.T]
    column_counts = np.column_stack(counts_by_kind).astype(np.float32)

    mixed = _normalized(with_partners) + _COLUMN_WEIGHT * column_counts[columns]
    return with_profiles(prepared, _normalized(mixed), alphabet)


def _normalized(counts: Floats) -> Floats:
    """Each row divided by its sum."""
    shares: Floats = counts / counts.sum(axis=1, keepdims=True)
    return shares


def _weights_by_length(lengths: Offsets) -> Doubles:
    """(sequences, sequences): how much each pair counts in the similarity of two clades.

    Fragments may not overlap at all, so pairs of long sequences count most.
    """
    weights: Doubles = np.minimum.outer(lengths, lengths) ** 2.0
    return weights


def _tree_from_comparisons(comparisons: Comparisons, alphabet: Alphabet) -> GuideTree:
    """The guide tree by the mean of each compared pair's certainty and its score, relative to that of a copy.

    Certainty ranks distant pairs best, but is about 1 for all close ones, which their scores tell apart.
    """
    lengths = np.diff(comparisons.offsets)
    shorter = lengths[comparisons.pairs].min(axis=1)
    longer = lengths[comparisons.pairs].max(axis=1)
    scores_per_residue = np.array([result.score for result in comparisons.results]).clip(0) / shorter
    self_score = _NUCLEIC_SELF_SCORE if alphabet.is_nucleic else _PROTEIN_SELF_SCORE
    similarity = (comparisons.certainty + scores_per_residue / self_score) / 2
    # Sequences of one length meet first, so that those with several copies of a domain are aligned copy by copy.
    similarity *= np.sqrt((shorter / longer).clip(_MIN_LENGTH_RATIO))
    is_compared = comparisons.as_matrix(np.ones(len(similarity))) > 0
    return guide_tree(comparisons.as_matrix(similarity), np.where(is_compared, _weights_by_length(lengths), 0))
