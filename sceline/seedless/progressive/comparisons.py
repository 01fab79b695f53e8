"""Runs the pair HMM on many pairs, and makes their matches consistent by way of third sequences, as ProbCons does."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles, Offsets
from ...align.runner import Runner
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import PreparedSequences
from ..pairs.pair_comparison import Comparison
from ..pairs.pair_scores import pair_scores
from ..pairs.relatedness import Relatedness, are_close
from ._consistency import Links
from ._matches import Matches

Pair = tuple[int, int]
MIN_CERTAINTY_AS_WEIGHT = 1e-3  # so that no compared pair weighs 0
_NO_FLAGS = np.zeros(0, bool)
_NO_MATCHES = Comparison(
    places=np.zeros((0, 2), np.int32),
    probabilities=np.zeros(0, np.float32),
    is_related=_NO_FLAGS,
    score=0,
    gain=0,
    expected_correct=0,
)
_FRAGMENT_LENGTH_RATIO = 1.5  # a fragment has a close relative that is over so many times as long
_RESIDUES_PER_TASK = 40_000
# A *detour* leads from one of a pair through a third sequence to the other.
_LEG_CERTAINTY_POWER = 0.3  # each of its two legs weighs as this power of its certainty
_DIRECT_WEIGHT = 1.5  # of a pair's own matches, beside a detour of the same certainty
_MIN_CONSISTENT_PROBABILITY = 0.02  # for an averaged match to be kept


class Comparisons(Frozen, eq=False):
    """The pair HMM's results for some pairs of a set of sequences."""

    offsets: Offsets  # where each sequence starts if they are laid end to end, and then their total length
    pairs: Offsets  # (pairs, 2): the numbers of the two sequences
    results: list[Comparison]  # per pair

    @cached_property
    def certainty(self) -> Doubles:
        """Per pair, about the share of the shorter sequence that the pair HMM would align right."""
        shorter = np.diff(self.offsets)[self.pairs].min(axis=1)
        shares: Doubles = np.array([result.expected_correct for result in self.results]) / shorter
        return shares

    @cached_property
    def matches(self) -> Matches:
        """The likely matches of all the pairs, in the form that the kernels take."""
        starts = np.cumsum([0, *(len(result.places) for result in self.results)])
        places = np.concatenate([result.places for result in self.results])
        probabilities = np.concatenate([result.probabilities for result in self.results])
        return Matches(self.offsets, self.pairs, starts, places, probabilities)

    def as_matrix(self, values: Doubles) -> Doubles:
        """A symmetric matrix of (sequences, sequences) from a value per pair, with 0 for those not compared."""
        count = len(self.offsets) - 1
        first, second = self.pairs.T
        matrix = np.zeros((count, count))
        matrix[first, second] = values
        matrix[second, first] = values
        return matrix


class Comparer:
    """Runs the pair HMM on pairs of a set of sequences, and remembers the results."""

    def __init__(self, prepared: PreparedSequences, alphabet: Alphabet, runner: Runner) -> None:
        self.alphabet = alphabet
        self._runner = runner
        self._sequences = prepared
        self._sequence_results: dict[Pair, Comparison] = {}
        self._profiles = prepared
        self._profile_results: dict[Pair, Comparison] = {}
        self._profiles_below = 0.0

    def use_profiles(self, profiles: PreparedSequences, below: float) -> None:
        """From now on, compare these profiles for the pairs whose certainty as plain sequences is below this."""
        self._profiles = profiles
        self._profile_results = {}
        self._profiles_below = below

    def compare(self, pairs: Offsets) -> Comparisons:
        """The results for these pairs, in each of which the lower number must come first."""
        keys = [(one, other) for one, other in pairs.tolist()]
        self._sequence_results |= self._run_pair_hmm(
            "comparing sequences",
            [key for key in keys if key not in self._sequence_results],
            self._sequences,
            profiles=0,
        )
        plain = Comparisons(np.asarray(self._sequences.offsets), pairs, [self._sequence_results[key] for key in keys])

        unsure = compress(keys, plain.certainty < self._profiles_below)
        self._profile_results |= self._run_pair_hmm(
            "comparing profiles",
            [key for key in unsure if key not in self._profile_results],
            self._profiles,
            profiles=2,
        )
        results = [self._profile_results.get(key, self._sequence_results[key]) for key in keys]

        for pair in self._disjoint_fragments(plain):
            results[pair] = _NO_MATCHES
        return Comparisons(plain.offsets, pairs, results)

    def scores(self) -> dict[Pair, float]:
        """The score in nats of every pair that has been compared, as plain sequences."""
        return {pair: result.score for pair, result in self._sequence_results.items()}

    def relatedness(self) -> Relatedness:
        """Which residues are related to any other sequence, by all the pairs that have been compared.

        Only plain sequences count: profiles hold each other's residues even where they are unrelated.
        """
        relatedness = Relatedness(np.asarray(self._sequences.codes), np.asarray(self._sequences.offsets), self.alphabet)
        for pair, result in self._sequence_results.items():
            for side, sequence in enumerate(pair):
                relatedness.add(result, sequence=sequence, side=side)
        return relatedness

    def _disjoint_fragments(self, plain: Comparisons) -> list[int]:
        """The pairs of two fragments of longer sequences that do not overlap. Their ends would pull on each other."""
        pair_lengths = np.diff(plain.offsets)[plain.pairs]
        is_unequal = pair_lengths.max(axis=1) > _FRAGMENT_LENGTH_RATIO * pair_lengths.min(axis=1)
        is_fragment = np.zeros(len(plain.offsets) - 1, bool)
        for pair in np.flatnonzero(is_unequal).tolist():
            shorter = plain.pairs[pair, pair_lengths[pair].argmin()]
            is_fragment[shorter] |= are_close(plain.results[pair], self.alphabet)
        fragment_pairs = np.flatnonzero(is_fragment[plain.pairs].all(axis=1)).tolist()
        return [pair for pair in fragment_pairs if not plain.results[pair].is_related.any()]

    def _run_pair_hmm(
        self, stage: str, pairs: list[Pair], prepared: PreparedSequences, *, profiles: int
    ) -> dict[Pair, Comparison]:
        """Compare the pairs on the runner's threads. `profiles` is how many of each pair are profiles."""
        if not pairs:
            return {}
        scores = pair_scores(self.alphabet, profiles)

        def compare(task: range) -> list[Comparison]:
            hmm = scores.pair_hmm()
            return [hmm.compare(prepared, one, prepared, other) for one, other in pairs[task.start : task.stop]]

        longer = np.diff(prepared.offsets)[np.array(pairs)].max(axis=1)
        by_task = self._runner.map(stage, compare, _split_into_tasks(longer))
        return dict(zip(pairs, (result for results in by_task for result in results), strict=True))


def make_consistent(direct: Comparisons, weights: Doubles, third_sequences: int, runner: Runner) -> Comparisons:
    """Average each pair's matches with those by way of the `third_sequences` others that link it best.

    `weights` are per sequence.
    """
    if len(weights) <= 2 or not third_sequences:
        return direct
    pairs = direct.pairs
    links = Links(direct.matches)
    routes = _route_numbers(pairs, len(weights))
    lengths = np.diff(direct.offsets)
    leg_weights = direct.as_matrix(direct.certainty.clip(MIN_CERTAINTY_AS_WEIGHT) ** _LEG_CERTAINTY_POWER)

    def average(task: range) -> list[Comparison]:
        results = []
        for pair, (one, other) in zip(task, pairs[task].tolist(), strict=True):
            # Per third sequence. It is 0 unless that was compared with both, and less if that is shorter than both.
            detour_weights = (
                leg_weights[one] * leg_weights[other] * weights / (_DIRECT_WEIGHT * leg_weights[one, other])
            )
            detour_weights *= np.minimum(lengths / min(lengths[one], lengths[other]), 1)
            count = min(third_sequences, np.count_nonzero(detour_weights))
            thirds = np.argsort(-detour_weights, kind="stable")[:count]
            detours = np.column_stack([routes[one, thirds], routes[thirds, other]])
            places, probabilities = links.averaged(
                pair, detours, detour_weights[thirds].astype(np.float32), _MIN_CONSISTENT_PROBABILITY
            )
            results.append(
                replace(direct.results[pair], places=places, probabilities=probabilities, is_related=_NO_FLAGS)
            )
        return results

    by_task = runner.map("combining the comparisons", average, _split_into_tasks(lengths[pairs[:, 0]]))
    return Comparisons(direct.offsets, pairs, [result for results in by_task for result in results])


def _route_numbers(pairs: Offsets, sequence_count: int) -> Offsets:
    """(sequences, sequences): the number by which `Links` knows the matches from one sequence to another."""
    first, second = pairs.T
    routes = np.zeros((sequence_count, sequence_count), np.int64)
    routes[first, second] = 2 * np.arange(len(pairs))
    routes[second, first] = 2 * np.arange(len(pairs)) + 1
    return routes


def _split_into_tasks(residues: Offsets) -> Sequence[range]:
    """From the residues of each pair, ranges of pairs with about as many residues in each."""
    task_of_pair = np.cumsum(residues) // _RESIDUES_PER_TASK
    starts = np.flatnonzero(np.diff(task_of_pair, prepend=-1))
    return [range(start, stop) for start, stop in pairwise([*starts.tolist(), len(residues)])]
