"""Searches one database with many models. It is parsed once, and the workers go on from model to model."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from .._errors import ScelineError
from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records, batch_of
from ..formats.spool import Spool
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..parallel.cancellation import Cancellation
from ..parallel.dispatch import run_job
from ..parallel.job_bases import PickledAsArguments
from ..parallel.sources import Source, batches_of_source
from .hits import PartResult, SearchResults
from .parts import MIN_STEP_RESIDUES, Part
from .searcher import Finder, collect_parts, search, warn_of_rfam_cutoff

if TYPE_CHECKING:
    from .stand_in.queries import HmmerQuery

# A database of up to so many bytes stays in memory, and each worker of a cluster gets it once.
_MAX_HELD_BYTES = 64 << 20
_MAX_HELD_TRANSLATED_BYTES = 4 << 20  # translating costs far more than reading again does
_BYTES_PER_RECORD = 250  # beside its residues

type Searchable = FamilyModel | HmmerQuery


class Task(Frozen):
    """One model's work on one part of the database."""

    model_number: int
    finder: Finder
    part: Part | int  # the part itself, or its index among the batches that are held in memory


class LibrarySearch(PickledAsArguments):
    """The `parallel.jobs.Job` whose items are Tasks. `held` is the database, if it is held in memory."""

    def __init__(self, held: list[Records]) -> None:
        self._held = held
        self._cancellation = Cancellation()

    def do(self, task: Task) -> tuple[int, PartResult]:
        part = Part(self._held[task.part]) if isinstance(task.part, int) else task.part
        return task.model_number, self._cancellation.register(task.finder).do(part)

    def cancel(self) -> None:
        self._cancellation.cancel()


class _Database:
    """The coded records, for reading again and again. `held` has them all if they are few and none is long."""

    def __init__(self, batches: Iterable[Records], spool: Spool, alphabet: Alphabet, max_held_bytes: int) -> None:
        self._spool = spool
        total_bytes = 0
        has_long_record = False
        for batch in batches:
            batch_bytes = len(batch.codes) + _BYTES_PER_RECORD * len(batch)
            spool.append(batch, batch_bytes)
            total_bytes += batch_bytes
            if batch.unfinished or max(batch.lengths()) > MIN_STEP_RESIDUES:
                has_long_record = True
        if not len(spool):
            self.held = [batch_of([], alphabet, Notes())]  # a model without a task would get no results
        elif has_long_record or total_bytes > max_held_bytes:
            self.held = []
        else:
            self.held = list(spool)

    def parts_for(self, finder: Finder) -> Iterable[Part | int]:
        """The `part` of each of this finder's Tasks."""
        return range(len(self.held)) if self.held else finder.items_of(self._spool)


def search_with_each_model[Model: Searchable](
    models: Iterable[Model],
    finder_for: Callable[[Model], Finder],
    source_for: Callable[[Alphabet], Source],
    notes: Notes,
    cpu: int | None = None,
    client: Any = None,
    show: Callable[[str], None] = lambda text: None,
    show_model: Callable[[int, str], None] = lambda done, name: None,
) -> Generator[SearchResults]:
    """The results of each model in turn, which can be read until the next are asked for. There must be a model.

    `show` is given a line on the progress. In a library, `show_model` is given the number of models that are done,
    and the name of the next.
    """
    remaining = iter(models)
    first_two = list(islice(remaining, 2))
    first = first_two[0]
    source = source_for(first.alphabet)
    if len(first_two) == 1:
        with search(finder_for(first), source, notes, cpu=cpu, client=client, show=show) as results:
            yield results
        return
    finders: deque[Finder] = deque()  # of the models that have been started and not yet finished

    def tasks(database: _Database) -> Iterator[Task]:
        for number, model in enumerate(chain(first_two, remaining)):
            finder = _finder_of(model, first, finder_for)
            finders.append(finder)
            for part in database.parts_for(finder):
                yield Task(number, finder, part)

    settings = _finder_of(first, first, finder_for).settings  # a wrong option is refused before the database is read
    max_held_bytes = _MAX_HELD_TRANSLATED_BYTES if settings.translate else _MAX_HELD_BYTES
    show("reading the database")
    with closing(Spool("the database", "search it in parts", max_held_bytes)) as spool:
        database = _Database(batches_of_source(source, notes), spool, first.alphabet, max_held_bytes)
        with closing(run_job(LibrarySearch(database.held), tasks(database), cpu, client)) as found:
            for number, numbered_parts in groupby(found, key=itemgetter(0)):
                finder = finders.popleft()
                show_model(number, finder.query.name)
                with closing(finder.collector()) as collector:
                    warn_of_rfam_cutoff(finder.query, collector.settings, notes)
                    collect_parts((part for _, part in numbered_parts), collector, show=lambda text: None)
                    yield collector.results()


def _finder_of[Model: Searchable](model: Model, first: Model, finder_for: Callable[[Model], Finder]) -> Finder:
    """The Finder of one model of a library, whose first model is `first`. An error names the model."""
    # DNA and RNA have the same codes, so only those two alphabets may be mixed.
    if model.alphabet.is_nucleic != first.alphabet.is_nucleic:
        alphabets = f"{first.name} is {first.alphabet.name} and {model.name} is {model.alphabet.name}"
        raise ScelineError(f"a library cannot mix proteins and nucleotides: {alphabets}")
    try:
        return finder_for(model)
    except ScelineError as error:
        raise ScelineError(f"{model.name}: {error}") from None
