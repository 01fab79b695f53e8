"""The search that `Model.search` and `Library.search` share."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

from .._notes import Notes
from .._output import open_output, refuse_overwriting
from .._types import StrPath
from ..coding.search_steps import final_results, finder_for
from ..model.family import FamilyModel
from ..search.library_search import search_with_each_model
from ..search.output.gff import GFF_HEADER, Features
from ..search.search_settings import SearchSettings
from .domains import Domain, domains_of
from .inputs import Sequences, database_of


def domains_by_model(
    models: Iterable[FamilyModel],
    database: "StrPath | Sequences",
    settings: SearchSettings,
    notes: Notes,
    *,
    tformat: str | None,
    gff: StrPath | None,
    cpu: int | None,
    client: Any,
) -> Iterator[tuple[str, list[Domain]]]:
    """Yield each model's name and its domains. The `gff` file is complete once all have been taken."""
    if gff is not None and isinstance(database, str | os.PathLike):
        refuse_overwriting([os.fspath(gff)], [os.fspath(database)])
    results_by_model = search_with_each_model(
        models,
        lambda model: finder_for(model, settings),
        lambda alphabet: database_of(database, settings.target_alphabet(alphabet), notes, tformat),
        notes,
        cpu=cpu,
        client=client,
    )
    features = Features()
    with ExitStack() as stack:
        stream = None if gff is None else stack.enter_context(open_output(gff))
        if stream:
            stream.write(f"{GFF_HEADER}\n".encode())
        for results in stack.enter_context(closing(final_results(results_by_model, settings, notes))):
            if stream:
                stream.writelines(f"{line}\n".encode() for line in features.lines(results))
            yield results.query.name, domains_of(results)
