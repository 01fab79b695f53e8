"""Improves the first alignment of a seed, until it agrees with the posteriors of many pairs of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Bytes, Doubles, Flags, Floats, Ints, Offsets
from ..align.runner import Runner
from ..model.alphabet import Alphabet
from ._matches import Matches
from .first_alignment import first_columns
from .likeness import clades, lengths_of, likeness
from .pair_scores import LONGEST_COMPARED, Targets, frequencies_of

# Each row is compared with its nearest rows, and in each round with so many others.
_NEAR = 8
_FAR = 8, 16
_QUERIES_PER_TASK = 10
# In a row's profile: the weight of its own residue beside those of its partners, and then of its column beside both.
_OWN_WEIGHT, _COLUMN_WEIGHT = 2.0, 0.5
# A residue is supported if its column holds this much of its matches, per partner.
_LEAST_SUPPORT = 0.03
_SHUFFLED_QUERIES = 24
_OVER_SHUFFLED = 8.0  # nats, beyond the usual best of 8 comparisons


@dataclass(frozen=True, eq=False)
class AlignedSeed:
    """A seed with every residue in a column. Tables per residue have the sequences end to end."""

    alphabet: Alphabet
    sequences: Sequence[Bytes]
    columns: Ints
    supported: Flags  # per residue: there is evidence for its column
    core: Flags  # per sequence: it is in the largest group that clear homology connects
    targets: Targets | None  # each row as a profile of its relatives; None if the rows were not compared
    chance: float = 0.0  # a score against those that unrelated sequences seldom reach

    def pointers(self, only_supported: bool = False) -> Ints:
        """(rows, columns): 1-based residues, and 0 for a gap."""
        lengths = lengths_of(self.sequences)
        rows = np.repeat(np.arange(len(lengths)), lengths)
        places = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows] + 1
        pointers = np.zeros((len(lengths), self.columns.max() + 1), np.int32)
        pointers[rows, self.columns] = places * self.supported if only_supported else places
        return pointers


@dataclass(frozen=True, eq=False)
class _Comparison:
    pairs: Offsets
    matches: Matches
    scores: Doubles
    certainty: Doubles  # about the share of the shorter row that the pair HMM would align right


def unpolished(sequences: Sequence[Bytes], alphabet: Alphabet) -> AlignedSeed:
    """The first alignment, taken on trust."""
    columns = first_columns(sequences, alphabet)
    return AlignedSeed(alphabet, sequences, columns, np.ones(len(columns), bool), np.ones(len(sequences), bool), None)


def polished(sequences: Sequence[Bytes], alphabet: Alphabet, runner: Runner, rng: np.random.Generator) -> AlignedSeed:
    """The second round compares sequences with profiles that the first has made, and so sees more distant homology."""
    runner.progress("aligning the seed", 0, 0)
    first, lengths = unpolished(sequences, alphabet), lengths_of(sequences)
    if len(sequences) < 2 or lengths.max() > LONGEST_COMPARED:
        return first
    alike, offsets, columns = likeness(sequences, alphabet), np.append(0, np.cumsum(lengths)), first.columns
    (groups, weights), own = clades(alike), frequencies_of(sequences, alphabet)
    targets = Targets.of(own, offsets, alphabet, True)
    for number, far in enumerate(_FAR, 1):
        compared = _compare(f"comparing rows, round {number}", sequences, targets, _partners(alike, far, rng), runner)
        if number == 1:
            core = _largest_group(compared.pairs[compared.scores > _chance(sequences, targets, rng)], len(sequences))
        pair_weights = (weights[compared.pairs].prod(axis=1) * np.sqrt(compared.certainty)).astype(np.float32)
        for done, group in enumerate(groups):
            runner.progress(f"realigning the seed, round {number}", done, len(groups))
            sides = np.bincount(group, minlength=len(sequences)).astype(np.uint8)
            columns = compared.matches.realigned(columns, sides, pair_weights)
        targets = Targets.of(_profiles(own, compared, columns, weights, lengths), offsets, alphabet, False)
    partners = np.repeat(np.bincount(compared.pairs.ravel()), lengths)
    supported = compared.matches.support(columns) >= _LEAST_SUPPORT * partners
    return AlignedSeed(alphabet, sequences, columns, supported, core, targets, _chance(sequences, targets, rng))


def _partners(alike: Doubles, far: int, rng: np.random.Generator) -> Offsets:
    """(pairs, 2): for each row, its nearest and then a draw of the others that favours the nearer. No pair is twice."""
    count = len(alike)
    if count <= 1.5 * (_NEAR + far):
        return np.column_stack(np.triu_indices(count, 1))
    taken, pairs = np.eye(count, dtype=bool), []
    for row, ranked in enumerate(np.argsort(-alike, axis=1, kind="stable")):
        nearest = ranked[: 3 * _NEAR // 2 + 1]
        chosen = nearest[~taken[row, nearest]][:_NEAR]
        taken[row, chosen] = True
        if len(rest := ranked[~taken[row, ranked]]):
            odds = 1 / (np.arange(len(rest)) + 2 * _NEAR)
            drawn = rng.choice(rest, min(len(rest), _NEAR + far - len(chosen)), False, odds / odds.sum())
            chosen = np.append(chosen, drawn)
        taken[row, chosen] = taken[chosen, row] = True
        pairs += [(row, other) for other in chosen]
    return np.array(pairs)


def _compare(stage: str, sequences: Sequence[Bytes], targets: Targets, pairs: Offsets, runner: Runner) -> _Comparison:
    lengths = lengths_of(sequences)
    pairs = pairs[np.lexsort((lengths[pairs[:, 1]], pairs[:, 0]))]
    by_query = np.split(pairs, np.flatnonzero(np.diff(pairs[:, 0])) + 1)

    def compare(first: int) -> list[tuple[Ints, Floats, float]]:
        hmm, some = targets.pair_hmm(), by_query[first : first + _QUERIES_PER_TASK]
        return [found for own in some for found in hmm.compare(sequences[own[0, 0]], own[:, 1])]

    results = runner.map(stage, compare, range(0, len(by_query), _QUERIES_PER_TASK))
    places, probabilities, scores = zip(*(found for some in results for found in some), strict=True)
    starts = np.append(0, np.cumsum(lengths_of(places)))
    matches = Matches(targets.offsets, pairs, starts, np.concatenate(places), np.concatenate(probabilities))
    certainty = np.array([np.square(each).sum() for each in probabilities]) / lengths[pairs].min(axis=1)
    return _Comparison(pairs, matches, np.array(scores), certainty)


def _profiles(own: Floats, compared: _Comparison, columns: Ints, weights: Doubles, lengths: Offsets) -> Floats:
    """Each residue mixed with those that it may match in its partners, and with those of its column."""
    trust = weights[compared.pairs[:, ::-1]] * compared.certainty[:, None] ** 2
    near = _OWN_WEIGHT * own + compared.matches.borrowed(own, np.ascontiguousarray(trust, np.float32))
    shares = np.repeat(weights / weights.sum(), lengths)
    in_column = np.column_stack([np.bincount(columns, shares * kind) for kind in own.T])[columns]
    mixed = near / near.sum(axis=1, keepdims=True) + _COLUMN_WEIGHT * in_column
    profiles: Floats = (mixed / mixed.sum(axis=1, keepdims=True)).astype(np.float32)
    return profiles


def _chance(sequences: Sequence[Bytes], targets: Targets, rng: np.random.Generator) -> float:
    """A score that unrelated pairs of these lengths and compositions seldom reach."""
    hmm, draws = targets.pair_hmm(), rng.integers(len(sequences), size=(_SHUFFLED_QUERIES, 9))
    found = (hmm.compare(rng.permutation(sequences[query]), np.array(others)) for query, *others in draws)
    return float(np.median([max(score for _, _, score in some) for some in found])) + _OVER_SHUFFLED


def _largest_group(links: Offsets, count: int) -> Flags:
    labels = np.arange(count)
    for one, other in links:
        labels[labels == labels[other]] = labels[one]
    largest: Flags = labels == np.bincount(labels).argmax()
    return largest
