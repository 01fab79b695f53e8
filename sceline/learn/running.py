"""Runs the engine during learning, on several threads that Ctrl-C can stop."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import astuple
from typing import TypeVar

from .._arrays import Bytes
from ..align.threads import ordered_map, thread_count
from ..engine._iteration import Workspace
from ..engine._potentials import Potentials
from ..engine.settings import Paths, Settings, joined
from ..model.alphabet import Alphabet
from ..model.family import Inference
from ..model.hamiltonian import Hamiltonian
from .constants import constants_for
from .examples import as_records

Item = TypeVar("Item")
Result = TypeVar("Result")
# Told the name of a stage, how much of it is done, and how much there is (0 if unknown).
Progress = Callable[[str, int, int], None]

_COLUMNS_PER_BATCH = 5_000


def usual_inference(alphabet: Alphabet) -> Inference:
    calibration = astuple(constants_for(alphabet).calibration)
    if alphabet.is_nucleic:
        # Base pairs can overturn what the chain prefers, so it starts flatter and leaves more room.
        return Inference(
            betas=(0.6, 1.0), beam=11.0, widening=9.0, widen_from=9.0, decoder="mea", calibration=calibration
        )
    return Inference(betas=(1.0,), beam=8.0, decoder="mea", calibration=calibration)


def _unreported(stage: str, done: int, total: int) -> None:
    pass


class Runner:
    def __init__(self, cpu: int | None = None, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or _unreported
        self._threads = thread_count(cpu)
        self._active: set[Workspace] = set()
        self._cancelled = False

    def map(self, stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """`stage` is for the progress report; there is none if it is empty."""
        found: list[Result] = []
        report = self.progress if stage else _unreported
        report(stage, 0, len(items))
        with closing(ordered_map(work, items, self._threads, self._cancel)) as results:
            for result in results:
                found.append(result)
                report(stage, len(found), len(items))
        return found

    def align(
        self,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[Bytes],
        inference: Inference | None = None,
    ) -> Paths:
        """On the calling thread."""
        return self._run(Potentials(hamiltonian, alphabet), inference or usual_inference(alphabet), sequences)

    def align_many(
        self,
        stage: str,
        hamiltonian: Hamiltonian,
        alphabet: Alphabet,
        sequences: Sequence[Bytes],
        inference: Inference | None = None,
    ) -> Paths:
        return self.align_each(stage, [(hamiltonian, sequences)], alphabet, inference)

    def align_each(
        self,
        stage: str,
        groups: Iterable[tuple[Hamiltonian, Sequence[Bytes]]],
        alphabet: Alphabet,
        inference: Inference | None = None,
    ) -> Paths:
        """Each group to its own model. One may be far harder than the others, so the threads share each."""
        chosen = inference or usual_inference(alphabet)
        batches: list[tuple[Potentials, Sequence[Bytes]]] = []
        for hamiltonian, sequences in groups:
            potentials, step = Potentials(hamiltonian, alphabet), _COLUMNS_PER_BATCH // hamiltonian.length + 1
            batches += [(potentials, sequences[first : first + step]) for first in range(0, len(sequences), step)]
        return joined(self.map(stage, lambda batch: self._run(batch[0], chosen, batch[1]), batches))

    def _run(self, potentials: Potentials, inference: Inference, sequences: Sequence[Bytes]) -> Paths:
        records, workspace = as_records(sequences), Workspace(potentials, Settings(inference))
        self._active.add(workspace)
        try:
            if self._cancelled:
                raise InterruptedError
            return workspace.align(records.codes, records.offsets)
        finally:
            self._active.discard(workspace)

    def _cancel(self) -> None:
        self._cancelled = True
        for workspace in list(self._active):
            workspace.cancel()
