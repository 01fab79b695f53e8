"""Runs the engine for learning and calibrating, on several threads that Ctrl-C can stop."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from copy import copy

from .._ndarrays import joined
from .._types import ByteBuffer
from ..engine.paths import Paths
from ..formats.records import Records, as_records
from ..model.family import AnyModel
from ..parallel.cancellation import Cancellation
from ..parallel.threads import ordered_map, thread_count
from .engine import Engine

# A callback that gets the name of a stage, how much of it is done, and how much there is (0 if unknown).
Progress = Callable[[str, int, int], None]

_Group = tuple[AnyModel, Sequence[ByteBuffer]]  # a model, and the sequences to align to it

# The size of a batch: the model's columns times the number of sequences.
_COLUMNS_PER_BATCH = 5_000
_COLUMNS_PER_GUIDE_BATCH = 50_000  # for `guide_scores`, which is much faster


def _ignore_progress(stage: str, done: int, total: int) -> None:
    pass


class Runner:
    """Spreads work over `cpu` threads, such as aligning sequences in memory to models that are still being made."""

    def __init__(self, cpu: int | None = None, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or _ignore_progress
        self._threads = thread_count(cpu)
        self._cancellation = Cancellation()
        self.register = self._cancellation.register  # takes an object that is to be cancelled with this runner

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._cancellation.cancel()

    def map[Item, Result](self, stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Compute `work` of each item on the threads, in order. Progress is reported under `stage`, if not empty."""
        return self._map(stage, work, items, len(items))

    def _map[Item, Result](
        self, stage: str, work: Callable[[Item], Result], items: Iterable[Item], count: int
    ) -> list[Result]:
        results: list[Result] = []
        report = self.progress if stage else _ignore_progress
        report(stage, 0, count)
        with closing(self.stream(work, items)) as stream:
            for result in stream:
                results.append(result)
                report(stage, len(results), count)
        return results

    def stream[Item, Result](self, work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
        """Yield `work` of each item, in order, for items that are too many to hold. Reports no progress."""
        return ordered_map(work, items, self._threads, self._cancellation.cancel)

    def quiet(self) -> "Runner":
        """A runner that reports no progress, for a part of a stage. It is cancelled together with this one."""
        runner = copy(self)
        runner.progress = _ignore_progress
        return runner

    def engine(self, model: AnyModel, preset: str = "learn") -> Engine:
        """An Engine that is cancelled together with this runner."""
        return self.register(Engine(model, preset))

    def align(self, stage: str, *groups: _Group, preset: str = "learn") -> Paths:
        """Align each group's sequences to its model. The threads share every group, as one may be far harder."""
        return joined(self._in_batches(stage, Engine.align, groups, preset, _COLUMNS_PER_BATCH))

    def guide_scores(self, model: AnyModel, sequences: Sequence[ByteBuffer]) -> list[float]:
        """`Engine.guide_scores` on all the threads."""
        batches = self._in_batches("", Engine.guide_scores, [(model, sequences)], "learn", _COLUMNS_PER_GUIDE_BATCH)
        return [score for batch in batches for score in batch]

    def _in_batches[Result](
        self, stage: str, work: Callable[[Engine, Records], Result], groups: Sequence[_Group], preset: str, columns: int
    ) -> list[Result]:
        """The `work` of each group's Engine on its sequences, in batches that have so many columns in all."""
        starts = [range(0, len(sequences), columns // model.length + 1) for model, sequences in groups]

        def batches() -> Iterator[tuple[Engine, Records]]:
            for (model, sequences), firsts in zip(groups, starts, strict=True):
                engine = self.engine(model, preset)  # only now, and its memory is freed with its last batch
                yield from ((engine, as_records(sequences[first : first + firsts.step])) for first in firsts)

        return self._map(stage, lambda batch: work(*batch), batches(), sum(map(len, starts)))
