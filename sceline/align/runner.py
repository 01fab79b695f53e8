"""Runs the engine for learning and calibrating, on several threads that Ctrl-C can stop."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from copy import copy
from typing import TypeVar

from .._frozen import Frozen
from .._types import ByteBuffer
from ..engine._potentials import Potentials
from ..engine._workspace import Workspace
from ..engine.interface import Paths, Settings, joined
from ..formats.records import as_records
from ..model.alphabet import Alphabet
from ..model.family import Inference
from ..model.hamiltonian import Hamiltonian
from ..parallel.cancellation import Cancellation
from ..parallel.threads import ordered_map, thread_count
from ..scores.constants import default_inference

Item = TypeVar("Item")
Result = TypeVar("Result")
# A callback that gets the name of a stage, how much of it is done, and how much there is (0 if unknown).
Progress = Callable[[str, int, int], None]

# The size of a batch: the model's columns times the number of sequences.
_COLUMNS_PER_BATCH = 5_000
_COLUMNS_PER_GUIDE_BATCH = 50_000  # for `guide_scores`, which is much faster


class _Batch(Frozen, eq=False):
    potentials: Potentials  # the model to align to
    sequences: Sequence[ByteBuffer]


def _ignore_progress(stage: str, done: int, total: int) -> None:
    pass


class Runner:
    """Aligns sequences that are already in memory to models that are still being made, on `cpu` threads.

    Results have plain marginals, not calibrated PP. An `inference` of None is the alphabet's usual one.
    """

    def __init__(self, cpu: int | None = None, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or _ignore_progress
        self._threads = thread_count(cpu)
        self._cancellation = Cancellation()

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._cancellation.cancel()

    def map(self, stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Compute `work` of each item on the threads, in order. Progress is reported under `stage`, if not empty."""
        results: list[Result] = []
        report = self.progress if stage else _ignore_progress
        report(stage, 0, len(items))
        with closing(self.stream(work, items)) as stream:
            for result in stream:
                results.append(result)
                report(stage, len(results), len(items))
        return results

    def stream(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """Yield `work` of each item, in order, for items that are too many to hold. Reports no progress."""
        return ordered_map(work, items, self._threads, self._cancellation.cancel)

    def quiet(self) -> "Runner":
        """A runner that reports no progress, for a part of a stage. It is cancelled together with this one."""
        runner = copy(self)
        runner.progress = _ignore_progress
        return runner

    def align(
        self,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[ByteBuffer],
        inference: Inference | None = None,
    ) -> Paths:
        """Align the sequences on the calling thread, for work that `map` has already spread."""
        batch = _Batch(Potentials(hamiltonian, alphabet), sequences)
        return self._align_batch(batch, Settings(inference or default_inference(alphabet)))

    def align_many(
        self,
        stage: str,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[ByteBuffer],
        inference: Inference | None = None,
    ) -> Paths:
        """Align the sequences to one model, on all the threads."""
        settings = Settings(inference or default_inference(alphabet))
        return self.align_each(stage, [(hamiltonian, sequences)], alphabet, settings)

    def align_each(
        self,
        stage: str,
        groups: Iterable[tuple[Hamiltonian, Sequence[ByteBuffer]]],
        alphabet: Alphabet,
        settings: Settings,
    ) -> Paths:
        """Align each group of sequences to its own model. The threads share every group, as one may be far harder."""
        batches: list[_Batch] = []
        for hamiltonian, sequences in groups:
            batches += _in_batches(hamiltonian, alphabet, sequences, _COLUMNS_PER_BATCH)
        return joined(self.map(stage, lambda batch: self._align_batch(batch, settings), batches))

    def guide_scores(
        self, hamiltonian: Hamiltonian, alphabet: Alphabet, sequences: Sequence[ByteBuffer]
    ) -> list[float]:
        """The score of each sequence's best path without couplings, in nats. It takes a fraction of aligning's time."""

        def score_batch(batch: _Batch) -> list[float]:
            records = as_records(batch.sequences)
            workspace = self._new_workspace(batch.potentials, Settings(default_inference(alphabet)))
            return list(workspace.guide_scores(records.codes, records.offsets[:-1], records.offsets[1:]))

        batches = _in_batches(hamiltonian, alphabet, sequences, _COLUMNS_PER_GUIDE_BATCH)
        return [score for batch_scores in self.map("", score_batch, batches) for score in batch_scores]

    def _align_batch(self, batch: _Batch, settings: Settings) -> Paths:
        records = as_records(batch.sequences)
        return self._new_workspace(batch.potentials, settings).align(records.codes, records.offsets)

    def _new_workspace(self, potentials: Potentials, settings: Settings) -> Workspace:
        return self._cancellation.register(Workspace(potentials, settings))


def _in_batches(
    hamiltonian: Hamiltonian, alphabet: Alphabet, sequences: Sequence[ByteBuffer], columns_per_batch: int
) -> list[_Batch]:
    """Split the sequences into batches for this model, which all share one copy of its Potentials."""
    potentials = Potentials(hamiltonian, alphabet)
    batch_size = columns_per_batch // hamiltonian.length + 1
    return [_Batch(potentials, sequences[first : first + batch_size]) for first in range(0, len(sequences), batch_size)]
