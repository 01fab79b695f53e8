"""The pair HMM's results for many pairs, and their mean with the matches by way of third sequences."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles, Offsets
from ...align.runner import Runner
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import Side
from ..pairs.pair_comparison import Comparison
from ..pairs.pair_scores import pair_scores
from ..pairs.relatedness import Relatedness, are_close
from ._consistency import Links
from ._matches import Matches

Pair = tuple[int, int]
_UNKNOWN = np.zeros(0, bool)
_NO_MATCHES = Comparison(np.zeros((0, 2), np.int32), np.zeros(0, np.float32), _UNKNOWN, score=0, gain=0, certain=0)
_WHOLE = 1.5  # times the length of its fragments
_RESIDUES_PER_TASK = 40_000
_CERTAINTY_POWER = 0.3  # in the weight of each leg of a detour
_OWN_WEIGHT = 1.5  # of a pair's own matches, beside a detour that is as certain
_LEAST_AVERAGED = 0.02


class Comparisons(Frozen, eq=False):
    """Of many pairs of some sequences, which lie end to end from these offsets."""

    offsets: Offsets
    pairs: Offsets
    each: list[Comparison]

    @cached_property
    def certainty(self) -> Doubles:
        """Per pair, about the share of the shorter sequence that the pair HMM would align right."""
        shares: Doubles = np.array([each.certain for each in self.each]) / np.diff(self.offsets)[self.pairs].min(axis=1)
        return shares

    @cached_property
    def matches(self) -> Matches:
        starts = np.cumsum([0, *(len(each.places) for each in self.each)])
        places = np.concatenate([each.places for each in self.each])
        return Matches(self.offsets, self.pairs, starts, places, np.concatenate([e.probabilities for e in self.each]))

    def table(self, values: Doubles) -> Doubles:
        """(sequences, sequences), from a value per pair; 0 for the others."""
        table = np.zeros((len(self.offsets) - 1,) * 2)
        table[self.pairs[:, 0], self.pairs[:, 1]] = table[self.pairs[:, 1], self.pairs[:, 0]] = values
        return table


class Comparer:
    """Runs the pair HMM on pairs of a side's sequences, and remembers the results."""

    def __init__(self, side: Side, alphabet: Alphabet, runner: Runner) -> None:
        self.alphabet, self._side, self._runner = alphabet, side, runner
        self._as_sequences: dict[Pair, Comparison] = {}
        self._as_profiles: dict[Pair, Comparison] = {}
        self._profiles, self._profiles_below = side, 0.0

    def use_profiles(self, profiles: Side, below: float) -> None:
        """From now on, compare these profiles of the pairs whose certainty as sequences is below this."""
        self._profiles, self._profiles_below, self._as_profiles = profiles, below, {}

    def compare(self, pairs: Offsets) -> Comparisons:
        """In each pair, the lower number comes first."""
        keys = [(one, other) for one, other in pairs.tolist()]
        self._add("comparing sequences", self._as_sequences, keys, self._side, profiles=0)
        plain = Comparisons(np.asarray(self._side.offsets), pairs, [self._as_sequences[key] for key in keys])
        doubtful = list(compress(keys, plain.certainty < self._profiles_below))
        self._add("comparing profiles", self._as_profiles, doubtful, self._profiles, profiles=2)
        each = [self._as_profiles.get(key) or self._as_sequences[key] for key in keys]
        for pair in self._fragments_apart(plain):
            each[pair] = _NO_MATCHES
        return Comparisons(plain.offsets, pairs, each)

    def _fragments_apart(self, plain: Comparisons) -> list[int]:
        """The pairs of two parts of longer sequences that do not overlap. Their ends would pull on each other."""
        lengths, is_fragment = np.diff(plain.offsets)[plain.pairs], np.zeros(len(plain.offsets) - 1, bool)
        for pair in np.flatnonzero(lengths.max(axis=1) > _WHOLE * lengths.min(axis=1)).tolist():
            is_fragment[plain.pairs[pair, lengths[pair].argmin()]] |= are_close(plain.each[pair], self.alphabet)
        both = np.flatnonzero(is_fragment[plain.pairs].all(axis=1)).tolist()
        return [pair for pair in both if not plain.each[pair].is_related.any()]

    def scores(self) -> dict[Pair, float]:
        """Of all pairs so far, as plain sequences."""
        return {key: each.score for key, each in self._as_sequences.items()}

    def relatedness(self) -> Relatedness:
        """From all pairs so far, as plain sequences: profiles borrow from each other even where they are unrelated."""
        found = Relatedness(np.asarray(self._side.codes), np.asarray(self._side.offsets), self.alphabet)
        for pair, comparison in self._as_sequences.items():
            for side, sequence in enumerate(pair):
                found.add(sequence, side, comparison)
        return found

    def _add(self, stage: str, known: dict[Pair, Comparison], keys: list[Pair], side: Side, profiles: int) -> None:
        if not (keys := [key for key in keys if key not in known]):
            return
        scores, lengths = pair_scores(self.alphabet, profiles), np.diff(side.offsets)

        def compare(some: range) -> list[Comparison]:
            hmm = scores.pair_hmm()
            return [hmm.compare(side, one, side, other) for one, other in keys[some.start : some.stop]]

        results = self._runner.map(stage, compare, _tasks(lengths[np.array(keys)].max(axis=1)))
        known.update(zip(keys, (each for some in results for each in some), strict=True))


def made_consistent(stage: str, given: Comparisons, weights: Doubles, thirds: int, runner: Runner) -> Comparisons:
    """Average each pair's matches with those by way of the `thirds` sequences that link it best."""
    pairs, count, numbers = given.pairs, len(weights), np.arange(len(given.pairs))
    if count < 3 or not thirds:
        return given
    links, routes = Links(given.matches), np.zeros((count, count), np.int64)
    routes[pairs[:, 0], pairs[:, 1]], routes[pairs[:, 1], pairs[:, 0]] = 2 * numbers, 2 * numbers + 1
    lengths = np.diff(given.offsets)
    quality = given.table(given.certainty.clip(1e-3) ** _CERTAINTY_POWER)

    def average(some: range) -> list[Comparison]:
        found = []
        for pair, (one, other) in zip(some, pairs[some].tolist(), strict=True):
            trust = quality[one] * quality[other] * weights / (_OWN_WEIGHT * quality[one, other])
            trust *= np.minimum(lengths / min(lengths[one], lengths[other]), 1)
            best = np.argsort(-trust, kind="stable")[: min(thirds, np.count_nonzero(trust))]
            detours = np.column_stack([routes[one, best], routes[best, other]])
            places, probabilities = links.averaged(pair, detours, trust[best].astype(np.float32), _LEAST_AVERAGED)
            found.append(replace(given.each[pair], places=places, probabilities=probabilities, is_related=_UNKNOWN))
        return found

    results = runner.map(stage, average, _tasks(lengths[pairs[:, 0]]))
    return Comparisons(given.offsets, pairs, [each for some in results for each in some])


def _tasks(sizes: Offsets) -> Sequence[range]:
    """Runs of pairs with about as many residues in each."""
    starts = np.flatnonzero(np.diff(np.cumsum(sizes) // _RESIDUES_PER_TASK, prepend=-1))
    return [range(start, stop) for start, stop in pairwise([*starts.tolist(), len(sizes)])]
