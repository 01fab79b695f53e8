"""Files of many models."""

import inspect
import os
from collections.abc import Iterator
from contextlib import closing
from typing import Any, Literal

from .._output import Path
from ..formats.records import Notes
from ..model.alphabet import alphabet_named
from ..opening.any_model import entries_of, open_models
from .domains import Domain, domains_of
from .inputs import Sequences, database_of, warn_of
from .model import Model


class Library:
    """A file of models or of HMMER profiles. Each use reads it again, one model at a time."""

    def __init__(self, path: Path) -> None:
        self._path = os.path.abspath(path)
        with closing(entries_of(self._path)) as entries:
            next(entries)  # so that a wrong path fails here

    def __repr__(self) -> str:
        return f"<sceline.Library {self._path}>"

    def __iter__(self) -> Iterator[Model]:
        notes: list[str] = []
        yield from map(Model, open_models(self._path, notes))
        warn_of(notes)

    def names(self) -> list[str]:
        """Of its models, in order. None is loaded."""
        notes: list[str] = []
        names = [entry.about["name"] for entry in entries_of(self._path, notes=notes)]
        warn_of(notes)
        return names

    def search(
        self, database: "Path | Sequences", *, cpu: int | None = None, client: Any = None, **options: Any
    ) -> Iterator[tuple[str, list[Domain]]]:
        """Each model's name in turn, and what `Model.search` gives with these options. The database is read once."""
        from ..search.finder import DomainFinder
        from ..search.library_search import search_each
        from ..search.settings import SearchSettings

        inspect.signature(Model.search).bind(None, database, **options)
        settings, notes, model_notes = SearchSettings(**options), Notes(), list[str]()
        with closing(open_models(self._path, model_notes)) as models:
            found = search_each(
                models,
                lambda model: DomainFinder(model, settings),
                lambda alphabet: database_of(database, alphabet, notes),
                notes,
                cpu,
                client,
            )
            with closing(found):
                yield from ((results.query.name, domains_of(results)) for results in found)
        warn_of(model_notes + notes.lines())


def build_library(
    seeds: Path,
    path: Path,
    *,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    hand: bool = False,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    hmm: Path | None = None,
    cpu: int | None = None,
    client: Any = None,
) -> Library:
    """Build each seed of a file and write the library at `path`, as `sceline build --all` does.

    A seed that cannot be built is left out, with a warning.
    """
    from .._output import refuse_overwriting
    from ..learn import many_seeds
    from ..learn.builder import Request
    from ..search.evidence.random_calibration import with_evalues

    refuse_overwriting([os.fspath(path)], [os.fspath(each) for each in (seeds, hmm) if each is not None])
    chosen, notes = alphabet_named(alphabet) if alphabet else None, list[str]()
    request = Request(alphabet=chosen, hand=hand, hmm=hmm, cpu=cpu, symfrac=symfrac, fragthresh=fragthresh)
    try:
        many_seeds.build_library(path, seeds, request, with_evalues, client, notes.append)
    finally:
        warn_of(notes)
    return Library(path)
