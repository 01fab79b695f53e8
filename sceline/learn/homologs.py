"""Searches a file of any size for likely members of a family, and keeps a sample of bounded size, for `--refine`."""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Bytes, Doubles, Flags, Ints
from ..align.runner import Runner
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import usual_model

# The size of the sample.
MAX_HOMOLOGS = 20_000
_MAX_SAMPLE_CELLS = 2_500_000  # rows times columns
_RESIDUES_PER_BATCH = 200_000
_OVERHEAD_PER_RECORD = 8  # in residues, so that empty records fill a batch too
# A long sequence is searched in windows, which overlap by enough to hold a domain.
_MIN_WINDOW_STEP_RESIDUES = 2000
_WINDOW_STEP_MODEL_LENGTHS = 2
_WINDOW_OVERLAP_MODEL_LENGTHS = 1.5
_MARGIN_RESIDUES = 20  # kept on each side of a hit
# A member beats its own shuffled residues by this many nats, so it is not merely of the right composition.
_MIN_NATS_OVER_SHUFFLED = 4.0
# It also beats the best score that chance would give in a file of this size.
_MIN_NATS_OVER_CHANCE = 3.0
_NULL_SEQUENCES = 100  # the shuffled hits from which that score is estimated
_NULL_TAIL_ONE_IN = 10  # it is extrapolated from the score that one in so many of them pass


class Homologs(Frozen, eq=False):
    """A sample of the hits in a file: the best one of each sequence, or of each window of a long sequence."""

    sequences: list[Bytes]
    shuffled_scores: Doubles  # in nats: the score of each hit with its residues shuffled
    records: int  # the number of sequences in the file
    windows: int  # the number of windows that were searched

    def are_members(self, scores: Doubles, null_scores: Doubles) -> Flags:
        """Which hits score clearly above chance. All scores are in nats; `null_scores` are those of `null_sample`."""
        # Past the tail's start, each nat leaves 1/e of the unrelated windows. At `chance`, one of them is left.
        tail_start = max(float(np.quantile(null_scores, 1 - 1 / _NULL_TAIL_ONE_IN)), 0)
        chance = tail_start + math.log(max(self.windows / _NULL_TAIL_ONE_IN, 1))
        return scores > np.maximum(chance + _MIN_NATS_OVER_CHANCE, self.shuffled_scores + _MIN_NATS_OVER_SHUFFLED)

    def null_sample(self) -> list[Bytes]:
        """Some of the hits with their residues shuffled: the same ones on every call."""
        rng = np.random.default_rng(0)
        rows = rng.integers(len(self.sequences), size=_NULL_SEQUENCES)
        return [rng.permutation(self.sequences[row]) for row in rows]


class _SampledHit(Frozen, eq=False):
    """A hit in the heap that holds the sample. The one with the lowest priority is dropped first."""

    # Whether it is clearly a member, and then a random number. Keeping the highest of those samples the file uniformly.
    priority: tuple[bool, float]
    window: int  # the number of its window in the file
    codes: Bytes
    shuffled_score: float

    def __lt__(self, other: "_SampledHit") -> bool:
        return self.priority < other.priority


def gather_homologs(batches: Iterable[Records], alphabet: Alphabet, model: Hamiltonian, runner: Runner) -> Homologs:
    """Search the sequences with the model, and sample the hits that score above 0, in the order of the file.

    Clear members come first. Doubtful hits, which a refined model may accept, fill any room that is left.
    """
    rng = np.random.default_rng(0)
    capacity = min(MAX_HOMOLOGS, _MAX_SAMPLE_CELLS // model.length)
    sample: list[_SampledHit] = []
    record_count = window_count = 0
    for batch in _regular_batches(batches):
        runner.progress("reading homologs", record_count, 0)
        windows = [window for codes in batch for window in _windows(codes, model.length)]
        first_window = window_count
        record_count += len(batch)
        window_count += len(windows)

        paths = runner.align("", (usual_model(model, alphabet), windows))
        scores = np.asarray(paths.free_entropy)
        pointers = np.asarray(paths.pointers)
        with_hit = np.flatnonzero(scores > 0)
        if not len(with_hit):
            continue
        hits = [_cut_out_hit(windows[index], pointers[index]) for index in with_hit]
        shuffled_paths = runner.align("", (usual_model(model, alphabet), [rng.permutation(hit) for hit in hits]))
        shuffled_scores = np.asarray(shuffled_paths.free_entropy)
        batch_homologs = Homologs(hits, shuffled_scores, record_count, window_count)
        is_member = batch_homologs.are_members(scores[with_hit], null_scores=shuffled_scores)

        priorities = zip(is_member.tolist(), rng.random(len(hits)).tolist(), strict=True)
        for priority, index, codes, shuffled_score in zip(priorities, with_hit, hits, shuffled_scores, strict=True):
            heapq.heappush(sample, _SampledHit(priority, first_window + int(index), codes, shuffled_score))
            if len(sample) > capacity:
                heapq.heappop(sample)
    sample.sort(key=lambda hit: hit.window)
    return Homologs(
        sequences=[hit.codes for hit in sample],
        shuffled_scores=np.array([hit.shuffled_score for hit in sample]),
        records=record_count,
        windows=window_count,
    )


def _regular_batches(batches: Iterable[Records]) -> Iterator[list[Bytes]]:
    """The sequences in batches of a fixed size.

    The random draws follow the batches, so those must not depend on how the file was saved.
    """
    sequences: list[Bytes] = []
    size = 0
    for batch in batches:
        for codes in np.split(np.asarray(batch.codes), np.asarray(batch.offsets)[1:-1]):
            sequences.append(codes)
            size += len(codes) + _OVERHEAD_PER_RECORD
            if size >= _RESIDUES_PER_BATCH:
                yield sequences
                sequences = []
                size = 0
    if sequences:
        yield sequences


def _windows(codes: Bytes, model_length: int) -> Iterator[Bytes]:
    """The overlapping windows of a sequence. A short sequence is one window."""
    overlap = int(_WINDOW_OVERLAP_MODEL_LENGTHS * model_length)
    step = max(_MIN_WINDOW_STEP_RESIDUES, _WINDOW_STEP_MODEL_LENGTHS * model_length)
    for start in range(0, max(len(codes) - overlap, 1), step):
        yield codes[start : start + step + overlap]


def _cut_out_hit(codes: Bytes, pointers: Ints) -> Bytes:
    """The hit's residues, with enough on each side for the columns that it lacks, and a margin."""
    matched = np.flatnonzero(pointers)
    first_column, last_column = matched[0], matched[-1]
    start = pointers[first_column] - 1 - first_column - _MARGIN_RESIDUES
    stop = pointers[last_column] + (len(pointers) - 1 - last_column) + _MARGIN_RESIDUES
    return codes[max(start, 0) : stop].copy()  # a copy, so that the batch can be freed
