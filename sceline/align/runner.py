"""Runs the engine for learning and calibrating, on several threads that Ctrl-C can stop."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from copy import copy
from typing import TypeVar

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
from ..scores.constants import usual_inference

Item = TypeVar("Item")
Result = TypeVar("Result")
# Told the name of a stage, how much of it is done, and how much there is (0 if unknown).
Progress = Callable[[str, int, int], None]

_COLUMNS_PER_BATCH = 5_000


def _unreported(stage: str, done: int, total: int) -> None:
    pass


class Runner:
    """Aligns sequences that are already in memory to models that are still being made, on `cpu` threads.

    Results have plain marginals, not calibrated PP. An `inference` of None is the alphabet's usual one.
    """

    def __init__(self, cpu: int | None = None, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or _unreported
        self._threads = thread_count(cpu)
        self._cancellation = Cancellation()

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._cancellation.cancel()

    def map(self, stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """`work` of each item, in order, on the threads. Progress is reported under `stage`, unless that is empty."""
        found: list[Result] = []
        report = self.progress if stage else _unreported
        report(stage, 0, len(items))
        with closing(self.stream(work, items)) as results:
            for result in results:
                found.append(result)
                report(stage, len(found), len(items))
        return found

    def stream(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """The same for items that are too many to hold, without progress."""
        return ordered_map(work, items, self._threads, self._cancellation.cancel)

    def quiet(self) -> "Runner":
        """The same threads for a part of a stage, whose own progress is not to be shown."""
        runner = copy(self)
        runner.progress = _unreported
        return runner

    def align(
        self,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[ByteBuffer],
        inference: Inference | None = None,
    ) -> Paths:
        """Align the sequences on the calling thread, for work that `map` has already spread."""
        return self._run(Potentials(hamiltonian, alphabet), inference or usual_inference(alphabet), sequences)

    def align_many(
        self,
        stage: str,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[ByteBuffer],
        inference: Inference | None = None,
    ) -> Paths:
        """Align the sequences to one model, on all the threads."""
        return self.align_each(stage, [(hamiltonian, sequences)], alphabet, inference)

    def align_each(
        self,
        stage: str,
        groups: Iterable[tuple[Hamiltonian, Sequence[ByteBuffer]]],
        alphabet: Alphabet,
        inference: Inference | None = None,
    ) -> Paths:
        """Align each group of sequences to its own model. The threads share every group, as one may be far harder."""
        chosen = inference or usual_inference(alphabet)
        batches: list[tuple[Potentials, Sequence[ByteBuffer]]] = []
        for hamiltonian, sequences in groups:
            potentials, step = Potentials(hamiltonian, alphabet), _COLUMNS_PER_BATCH // hamiltonian.length + 1
            batches += [(potentials, sequences[first : first + step]) for first in range(0, len(sequences), step)]
        return joined(self.map(stage, lambda batch: self._run(batch[0], chosen, batch[1]), batches))

    def guide_scores(
        self, hamiltonian: Hamiltonian, alphabet: Alphabet, sequences: Sequence[ByteBuffer]
    ) -> list[float]:
        """The score of each sequence's best path without couplings, in nats. It takes a fraction of aligning's time."""
        potentials, step = Potentials(hamiltonian, alphabet), 10 * _COLUMNS_PER_BATCH // hamiltonian.length + 1

        def scores(first: int) -> list[float]:
            records = as_records(sequences[first : first + step])
            workspace = self._cancellation.watched(Workspace(potentials, Settings(usual_inference(alphabet))))
            return list(workspace.guide_scores(records.codes, records.offsets[:-1], records.offsets[1:]))

        return [score for some in self.map("", scores, range(0, len(sequences), step)) for score in some]

    def _run(self, potentials: Potentials, inference: Inference, sequences: Sequence[ByteBuffer]) -> Paths:
        records, workspace = as_records(sequences), Workspace(potentials, Settings(inference))
        return self._cancellation.watched(workspace).align(records.codes, records.offsets)
