"""Searches one database with many models. It is parsed once, and the workers go on from model to model."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any, Protocol, TypeVar

from .._errors import ScelineError
from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records, batch_of
from ..formats.spool import Spool
from ..model.alphabet import Alphabet
from ..parallel.cancellation import Cancellation
from ..parallel.dispatch import run_job
from ..parallel.sources import Source, batches_of_source
from .hits import PartResult, SearchResults
from .parts import LEAST_STEP, Part
from .searcher import Finder, gather, note_cutoffs, search

# A database of up to so many bytes stays in memory, and each worker of a cluster gets it once.
_HELD_BYTES = 64 << 20
_BYTES_PER_RECORD = 250  # beside its residues


class Searchable(Protocol):
    """A model, or a profile: what a Finder is made of."""

    @property
    def name(self) -> str: ...

    @property
    def alphabet(self) -> Alphabet: ...


Model = TypeVar("Model", bound=Searchable)


class Task(Frozen):
    """One model's work on one part of the database: the part itself, or its place among the held batches."""

    model_number: int
    finder: Finder
    part: Part | int


class LibrarySearch:
    """The `parallel.jobs.Job` whose items are Tasks."""

    def __init__(self, held: list[Records]) -> None:
        self._held, self._cancellation = held, Cancellation()

    def __reduce__(self) -> tuple[object, ...]:
        return LibrarySearch, (self._held,)

    def do(self, task: Task) -> tuple[int, PartResult]:
        part = Part(self._held[task.part]) if isinstance(task.part, int) else task.part
        return task.model_number, self._cancellation.watched(task.finder).do(part)

    def cancel(self) -> None:
        self._cancellation.cancel()


class _Database:
    """The coded records, for reading again and again. `held` has them all if they are few and none is long."""

    def __init__(self, batches: Iterable[Records], spool: Spool, alphabet: Alphabet) -> None:
        self._spool, size, is_short = spool, 0, True
        for batch in batches:
            spool.append(batch, own_size := len(batch.codes) + _BYTES_PER_RECORD * len(batch))
            size += own_size
            is_short &= not batch.unfinished and max(batch.lengths()) <= LEAST_STEP
        self.held = list(self._batches()) if is_short and size <= _HELD_BYTES else []
        if not len(spool):
            self.held = [batch_of([], alphabet, Notes())]

    def parts_for(self, finder: Finder) -> Iterable[Part | int]:
        return range(len(self.held)) if self.held else finder.items_of(self._batches())

    def _batches(self) -> Iterator[Records]:
        return (self._spool[number] for number in range(len(self._spool)))


def search_each(
    models: Iterable[Model],
    finder_for: Callable[[Model], Finder],
    source_for: Callable[[Alphabet], Source],
    notes: Notes,
    cpu: int | None = None,
    client: Any = None,
    show: Callable[[str], None] = lambda text: None,
    show_model: Callable[[int, str], None] = lambda done, name: None,
) -> Generator[SearchResults, None, None]:
    """The results of each model in turn, which can be read until the next are asked for. There must be a model.

    `show` is given a line on the progress. In a library, `show_model` is given the number of models that are done,
    and the name of the next.
    """
    first, *second = islice(models := iter(models), 2)
    source = source_for(first.alphabet)
    if not second:
        with search(finder_for(first), source, notes, cpu, client, show) as results:
            yield results
        return
    finders = deque[Finder]()  # of the models that have been started and not yet finished

    def tasks() -> Iterator[Task]:
        for number, model in enumerate(chain([first], second, models)):
            finders.append(finder := _finder_of(model, first, finder_for))
            yield from (Task(number, finder, part) for part in database.parts_for(finder))

    _finder_of(first, first, finder_for)  # so that a wrong option is refused before the database is read
    show("reading the database")
    with closing(Spool("the database", "search it in parts", _HELD_BYTES)) as spool:
        database = _Database(batches_of_source(source, notes), spool, first.alphabet)
        with closing(run_job(LibrarySearch(database.held), tasks(), cpu, client)) as found:
            for number, parts in groupby(found, itemgetter(0)):
                finder = finders.popleft()
                show_model(number, finder.query.name)
                with closing(finder.collector()) as collector:
                    note_cutoffs(finder.query, collector.settings, notes)
                    gather(map(itemgetter(1), parts), collector, lambda text: None)
                    yield collector.results()


def _finder_of(model: Model, first: Model, finder_for: Callable[[Model], Finder]) -> Finder:
    """DNA and RNA have the same codes, so only those two alphabets may be mixed."""
    if model.alphabet.is_nucleic != first.alphabet.is_nucleic:
        alphabets = f"{first.name} is {first.alphabet.name} and {model.name} is {model.alphabet.name}"
        raise ScelineError(f"a library cannot mix proteins and nucleotides: {alphabets}")
    try:
        return finder_for(model)
    except ScelineError as error:
        raise ScelineError(f"{model.name}: {error}") from None
