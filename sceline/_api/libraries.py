"""Files of many models."""

import os
from collections.abc import Iterator
from contextlib import closing
from typing import Any, Literal

from .._notes import Notes
from .._output import refuse_overwriting
from .._types import StrPath
from ..opening.any_model import entries_of, files_of_model, open_models
from ..search.search_settings import SearchSettings
from .domains import Domain
from .inputs import Sequences, issue_warnings
from .model import Model
from .searching import domains_by_model, settings_from, with_keywords_of


class Library:
    """A file of models or of HMMER profiles. Each use reads it again, one model at a time."""

    def __init__(self, path: StrPath) -> None:
        self._path = os.path.abspath(path)
        with closing(entries_of(self._path)) as entries:
            next(entries)  # so that a wrong path fails here

    def __repr__(self) -> str:
        return f"<sceline.Library {self._path}>"

    def __iter__(self) -> Iterator[Model]:
        notes = Notes()
        yield from map(Model, open_models(self._path, notes))
        issue_warnings(notes)

    def names(self) -> list[str]:
        """The names of the models, in order, read without loading any."""
        notes = Notes()
        names = [entry.about["name"] for entry in entries_of(self._path, notes=notes)]
        issue_warnings(notes)
        return names

    @with_keywords_of(SearchSettings)
    def search(
        self, database: "StrPath | Sequences", *, client: Any = None, **options: Any
    ) -> Iterator[tuple[str, list[Domain]]]:
        """Yield each model's name and its domains. The database is read once."""
        settings = settings_from(options)
        if settings.gff is not None:
            refuse_overwriting([os.fspath(settings.gff)], [*files_of_model(self._path)])
        notes = Notes()
        with closing(open_models(self._path, notes)) as models:
            yield from domains_by_model(models, database, settings, notes, client)
        issue_warnings(notes)


def build_library(
    seeds: StrPath,
    path: StrPath,
    *,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    hand: bool = False,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    informat: str | None = None,
    hmm: StrPath | None = None,
    base_pairs: Literal["none", "seed", "found", "both"] | None = None,
    patterns: int | None = None,
    pairs: float | None = None,
    penalty: float | None = None,
    strength: float | None = None,
    model: Literal["anchored", "paper"] | None = None,
    learner: Literal["pseudolikelihood", "boltzmann"] | None = None,
    mu_int: float | None = None,
    mu_ext: float | None = None,
    cpu: int | None = None,
    client: Any = None,
) -> Library:
    """Build each seed of a file and write the library at `path`, as `sceline build --all` does.

    A seed that cannot be built is left out, with a warning.
    """
    from ..learn import many_seeds
    from ..learn.request import request_from

    refuse_overwriting([os.fspath(path)], [os.fspath(each) for each in (seeds, hmm) if each is not None])
    request = request_from(locals() | {"kind": model})
    notes = Notes()
    try:
        many_seeds.build_library(path, seeds, request, notes, client)
    finally:
        issue_warnings(notes)
    return Library(path)
