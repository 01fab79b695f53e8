"""The search that `Model.search` and `Library.search` share."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any, Protocol

from .._notes import Notes
from .._options import declarations_of
from .._output import open_output, refuse_overwriting
from .._types import StrPath
from ..model.family import FamilyModel
from ..search.search_settings import SearchSettings
from .domains import Domain, domains_of
from .inputs import Sequences, database_of


class SearchCall[**Options, Result](Protocol):
    """A search method, as type checkers see it."""

    def __call__(
        self, database: "StrPath | Sequences", client: Any = None, *_: Options.args, **options: Options.kwargs
    ) -> Result: ...


class _Decorator[**Options](Protocol):
    def __call__[Result](self, method: Callable[..., Result], /) -> SearchCall[Options, Result]: ...


def with_keywords_of[**Options](record: Callable[Options, Any]) -> _Decorator[Options]:
    """Decorates a method whose `**options` are the fields of the record, so that mypy and `help()` show them."""

    def decorate(method: Any) -> Any:
        signature = inspect.signature(method)
        *parameters, client, _ = signature.parameters.values()
        method.__doc__ = inspect.cleandoc(method.__doc__ or "") + "\n"
        for name, declaration in declarations_of(record).items():  # type: ignore[arg-type]
            parameters.append(
                client.replace(name=name, default=declaration.default, annotation=record.__annotations__[name])
            )
            if isinstance(declaration.help, str):
                method.__doc__ += f"\n{name}: {declaration.help}"
        method.__signature__ = signature.replace(parameters=[*parameters, client])
        return method

    return decorate


def settings_from(options: dict[str, Any]) -> SearchSettings:
    """The settings of a call with these keywords. An unknown one raises Python's usual TypeError."""
    for name in options.keys() - set(SearchSettings.field_names):
        raise TypeError(f"search() got an unexpected keyword argument {name!r}")
    return SearchSettings(**options)


def domains_by_model(
    models: Iterable[FamilyModel], database: "StrPath | Sequences", settings: SearchSettings, notes: Notes, client: Any
) -> Iterator[tuple[str, list[Domain]]]:
    """Yield each model's name and its domains. The `gff` file is complete once all have been taken."""
    from ..search.library_search import search_with_each_model
    from ..search.output.gff import GFF_HEADER, Features
    from ..search.steps import after_steps
    from ..workflows.search_parts import all_steps_for, finder_for

    gff = settings.gff
    if gff is not None and isinstance(database, str | os.PathLike):
        refuse_overwriting([os.fspath(gff)], [os.fspath(database)])
    results_by_model = search_with_each_model(
        models,
        lambda model: finder_for(model, settings),
        lambda alphabet: database_of(database, settings.target_alphabet(alphabet), notes, settings.tformat),
        notes,
        cpu=settings.cpu,
        client=client,
    )
    features = Features()
    with ExitStack() as stack:
        stream = None if gff is None else stack.enter_context(open_output(gff))
        if stream:
            stream.write(f"{GFF_HEADER}\n".encode())
        for results in stack.enter_context(closing(after_steps(results_by_model, all_steps_for(settings, notes)))):
            if stream:
                stream.writelines(f"{line}\n".encode() for line in features.lines(results))
            yield results.query.name, domains_of(results)
