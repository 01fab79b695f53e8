"""Files of many models."""

import inspect
import os
from collections.abc import Iterator
from contextlib import closing
from typing import Any, Literal

from .._notes import Notes
from .._output import refuse_overwriting
from .._types import StrPath
from ..model.alphabet import alphabet_named
from ..opening.any_model import entries_of, files_of_model, open_models
from .domains import Domain
from .inputs import Sequences, issue_warnings
from .model import Model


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

    def search(
        self,
        database: "StrPath | Sequences",
        *,
        tformat: str | None = None,
        gff: StrPath | None = None,
        cpu: int | None = None,
        client: Any = None,
        **options: Any,
    ) -> Iterator[tuple[str, list[Domain]]]:
        """Yield each model's name and its domains. The options are `Model.search`'s, and the database is read once."""
        from ..search.search_settings import SearchSettings
        from .searching import domains_by_model

        # Raises the usual TypeError for a keyword that `Model.search` does not have. None stands for its `self`.
        inspect.signature(Model.search).bind(None, database, **options)
        settings = SearchSettings(**options)
        if gff is not None:
            refuse_overwriting([os.fspath(gff)], [*files_of_model(self._path)])
        notes = Notes()
        with closing(open_models(self._path, notes)) as models:
            yield from domains_by_model(
                models, database, settings, notes, tformat=tformat, gff=gff, cpu=cpu, client=client
            )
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
    from ..learn.anchored.recipe import fixed_choices
    from ..learn.paper.assembly import PaperSettings
    from ..learn.request import Request

    refuse_overwriting([os.fspath(path)], [os.fspath(each) for each in (seeds, hmm) if each is not None])
    request = Request(
        alphabet=alphabet_named(alphabet) if alphabet else None,
        hand=hand,
        hmm=hmm,
        fixed=fixed_choices(base_pairs=base_pairs, patterns=patterns, pairs=pairs, penalty=penalty, strength=strength),
        cpu=cpu,
        kind=model,
        paper=PaperSettings(learner=learner, mu_int=mu_int, mu_ext=mu_ext),
        symfrac=symfrac,
        fragthresh=fragthresh,
        informat=informat,
    )
    notes = Notes()
    try:
        many_seeds.build_library(path, seeds, request, notes, client)
    finally:
        issue_warnings(notes)
    return Library(path)
