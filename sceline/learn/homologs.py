"""Draws likely members of a family from a file of any size, into bounded memory."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Bytes, Doubles, Flags, Ints
from ..align.runner import Runner
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian

MOST_ROWS = 20_000
_MOST_CELLS = 2_500_000  # rows times columns
_RESIDUES_PER_BATCH = 200_000
_LEAST_WINDOW = 2000
_MARGIN = 20  # residues kept on each side of a hit
# A member beats its own shuffled residues by this many nats, so it is not merely of the right composition.
_OVER_SHUFFLED = 4.0
_OVER_CHANCE = 3.0
_NULL_ROWS = 100


class Homologs(Frozen, eq=False):
    """A sample of the best hit in each sequence of a file, each with the score of its shuffled residues in nats."""

    sequences: list[Bytes]
    shuffled_scores: Doubles
    records: int  # in the file
    windows: int  # that were scored

    def are_members(self, scores: Doubles, null_scores: Doubles) -> Flags:
        """Which hits score clearly above chance. All scores are in nats; `null_scores` are those of `null_sample`."""
        # A tenth of the unrelated sequences pass this score, and each further nat leaves 1/e of those.
        tenth = max(float(np.quantile(null_scores, 0.9)), 0)
        chance = tenth + math.log(max(self.windows / 10, 1))
        return scores > np.maximum(chance + _OVER_CHANCE, self.shuffled_scores + _OVER_SHUFFLED)

    def null_sample(self) -> list[Bytes]:
        """Some of the hits with their residues shuffled: the same ones on every call."""
        rng = np.random.default_rng(0)
        return [rng.permutation(self.sequences[row]) for row in rng.integers(len(self.sequences), size=_NULL_ROWS)]


def gather_homologs(batches: Iterable[Records], alphabet: Alphabet, chain: Hamiltonian, runner: Runner) -> Homologs:
    """The best hit in each sequence or window. Doubtful hits, which a refined model may accept, fill spare room."""
    rng, capacity = np.random.default_rng(0), min(MOST_ROWS, _MOST_CELLS // chain.length)
    kept: list[tuple[Any, ...]] = []
    seen = windows = 0
    for batch in _evenly(batches):
        runner.progress("reading homologs", seen, 0)
        seen += len(batch)
        pieces = [piece for codes in batch for piece in _windows(codes, chain)]
        paths = runner.align_many("", chain, alphabet, pieces)
        scores, pointers = np.asarray(paths.free_entropy), np.asarray(paths.pointers)
        found = np.flatnonzero(scores > 0)
        windows += len(pieces)
        if not len(found):
            continue
        hits = [_neighbourhood(pieces[index], pointers[index]) for index in found]
        shuffled_paths = runner.align_many("", chain, alphabet, [rng.permutation(hit) for hit in hits])
        shuffled = np.asarray(shuffled_paths.free_entropy)
        sure = Homologs(hits, shuffled, seen, windows).are_members(scores[found], shuffled)
        # Keeping the highest random keys is a uniform sample of the whole file.
        for entry in zip(sure, rng.random(len(hits)), windows - len(pieces) + found, hits, shuffled, strict=True):
            heapq.heappush(kept, entry)
            if len(kept) > capacity:
                heapq.heappop(kept)
    kept.sort(key=lambda entry: entry[2])
    return Homologs([entry[3] for entry in kept], np.array([entry[4] for entry in kept]), seen, windows)


def _evenly(batches: Iterable[Records]) -> Iterator[list[Bytes]]:
    """The random draws follow these batches, so they must not depend on how the file was saved."""
    held: list[Bytes] = []
    size = 0
    for batch in batches:
        for codes in np.split(np.asarray(batch.codes), np.asarray(batch.offsets)[1:-1]):
            held.append(codes)
            size += len(codes) + 8
            if size >= _RESIDUES_PER_BATCH:
                yield held
                held, size = [], 0
    if held:
        yield held


def _windows(codes: Bytes, chain: Hamiltonian) -> Iterator[Bytes]:
    overlap = 3 * chain.length // 2
    step = max(_LEAST_WINDOW, 2 * chain.length)
    for start in range(0, max(len(codes) - overlap, 1), step):
        yield codes[start : start + step + overlap]


def _neighbourhood(codes: Bytes, pointers: Ints) -> Bytes:
    """Wide enough for the columns that the hit lacks. A copy, so that the batch can be freed."""
    columns = np.flatnonzero(pointers)
    start = pointers[columns[0]] - 1 - columns[0] - _MARGIN
    stop = pointers[columns[-1]] + len(pointers) - 1 - columns[-1] + _MARGIN
    return codes[max(start, 0) : stop].copy()
