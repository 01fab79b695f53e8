"""Opens whatever is given as a model or a library. It imports little, as every command starts here."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable
from contextlib import closing
from itertools import islice

from .._errors import ScelineError
from .._frozen import replace
from .._notes import Notes
from ..formats.profiles.finding import file_with_profiles, starts_like_a_profile
from ..formats.text import label_of, open_input, readable
from ..model.family import FamilyModel
from ..model.magic import MODEL_MAGIC
from ..scores.constants import constants_for
from ..scores.distant_scores import with_distant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import StrPath
    from ..formats.profiles.profile_library import StoredProfile
    from ..model.stored import StoredModel

    Entry = StoredModel | StoredProfile


def files_of_model(path: StrPath | None) -> list[str]:
    """The files that opening the path may read: itself, its pressed form, and the model beside a profile."""
    if path is None:
        return []
    from .plain_profile import path_beside

    files = [os.fspath(path), os.fspath(file_with_profiles(path))]
    beside = path_beside(path)
    if beside and not (os.path.isfile(path) and _holds_models(path)):
        files.append(beside)
    return files


def _holds_models(path: StrPath) -> bool:
    with open_input(path, model_wanted=True) as source:
        return source.start.startswith(MODEL_MAGIC)


def entries_of(path: StrPath, select: str | None = None, notes: Notes | None = None) -> Generator[Entry, None, None]:
    """The models or the profiles of a file, compressed or not, none of them loaded. There is at least one.

    With `select` it is only the first that has this name or accession, whose version may be left out.
    """
    if select is None:
        yield from _every_entry(path, notes)
        return
    with closing(_every_entry(path, notes)) as entries:
        for entry in entries:
            name, accession = entry.about["name"], entry.about["accession"]
            if select and readable(select) in (name, accession, accession.partition(".")[0]):
                yield entry
                return
    raise ScelineError(f"{label_of(path)} holds no model whose name or accession is {select}")


def _every_entry(path: StrPath, notes: Notes | None) -> Generator[Entry, None, None]:
    path = file_with_profiles(path)
    with open_input(path, model_wanted=True, notes=notes) as source:
        if starts_like_a_profile(source):
            from ..formats.profiles.profile_library import stored_profiles

            yield from stored_profiles(source, label_of(path))
        else:
            from ..model.stored import is_model_file, stored_models, streamed_models

            can_seek = path != "-" and is_model_file(path)
            yield from stored_models(path) if can_seek else streamed_models(source, label_of(path))


def open_models(path: StrPath, notes: Notes, select: str | None = None) -> Generator[FamilyModel, None, None]:
    """Each of `entries_of` in turn, ready to use. What to tell the user is in `notes` once they have all been read."""
    with closing(entries_of(path, select, notes)) as entries:
        yield from models_of(entries, path, notes)


def open_model(path: StrPath, notes: Notes, select: str | None = None, expects_plain: bool = False) -> FamilyModel:
    """The same of a file that must hold only one, unless one is selected."""
    with closing(entries_of(path, select, notes)) as entries:
        first, *others = islice(entries, 2)
    [model] = models_of([first], path, notes, expects_plain)
    if others:
        raise ScelineError(f"{label_of(path)} must hold exactly one model or profile: --select takes one from several")
    return model


def models_of(
    entries: Iterable[Entry], path: StrPath, notes: Notes, expects_plain: bool = False
) -> Generator[FamilyModel, None, None]:
    """The model of each of these entries of a file. A profile gets the one that lies beside it, if there is one.

    With `expects_plain`, a profile without one is noted only if a model file does lie there.
    """
    beside = None
    for entry in entries:
        if not isinstance(found := entry.load(), FamilyModel):
            from .plain_profile import ModelsBeside

            beside = beside or ModelsBeside(path)
            found = beside.model_of(found)
        yield _ready(found)
    if beside and (beside.is_there or not expects_plain):
        beside.add_notes(notes)


def _ready(model: FamilyModel) -> FamilyModel:
    """With what its file does not hold: the end terms for format 1, and the hypothesis of a distant member."""
    if model.kind != "anchored" or model.hamiltonian.distant:
        return model
    if not model.hamiltonian.ends:
        from .format_1 import migrated

        model = migrated(model)
    if model.hamiltonian.excess and model.alphabet.is_nucleic:
        return model  # from format 1. Its ends hold on to a distant RNA already, and more would cost pieces theirs.
    is_plain = not model.build  # a plain profile that was saved as a model has no record of a build
    hamiltonian = with_distant(model.hamiltonian, model.alphabet, constants_for(model.alphabet), is_plain)
    return replace(model, hamiltonian=hamiltonian)
