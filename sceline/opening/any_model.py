"""Opens whatever is given as a model or a library. It imports little, as every command starts here.

An *entry* is one model or one HMMER profile of a file, which can be listed without being loaded.
"""

import os
from collections.abc import Generator, Iterable
from contextlib import closing
from itertools import islice

from .._errors import ScelineError
from .._frozen import replace
from .._notes import Notes
from ..formats.profiles.finding import file_with_profiles, is_of_cove, path_beside, starts_like_a_profile
from ..formats.text import label_of, open_input, readable
from ..model.family import FamilyModel
from ..model.magic import MODEL_MAGIC
from ..scores.constants import constants_for
from ..scores.distant_scores import with_distant_scores

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import StrPath
    from ..formats.profiles.profile_library import StoredProfile
    from ..model.stored import StoredModel

    Entry = StoredModel | StoredProfile


def files_of_model(path: StrPath | None) -> list[str]:
    """The files that opening the path may read: itself, hmmpress's form of it, and the model beside a profile."""
    if path is None:
        return []
    files = [os.fspath(path), os.fspath(file_with_profiles(path))]
    beside = path_beside(path)
    if beside and not (os.path.isfile(path) and _starts_with_model_magic(path)):
        files.append(beside)
    return files


def _starts_with_model_magic(path: StrPath) -> bool:
    with open_input(path, model_wanted=True) as source:
        return source.start.startswith(MODEL_MAGIC)


def entries_of(path: StrPath, select: str | None = None, notes: Notes | None = None) -> Generator[Entry]:
    """Yield the models or the profiles of a file, compressed or not, without loading them. There is at least one.

    With `select`, yield only the first that has this name or accession. An accession's version may be left out.
    """
    if select is None:
        yield from _every_entry(path, notes)
        return
    with closing(_every_entry(path, notes)) as entries:
        for entry in entries:
            accession = entry.about["accession"]
            unversioned_accession = accession.partition(".")[0]
            if select and readable(select) in (entry.about["name"], accession, unversioned_accession):
                yield entry
                return
    raise ScelineError(f"{label_of(path)} holds no model whose name or accession is {select}")


def _every_entry(path: StrPath, notes: Notes | None) -> Generator[Entry]:
    path = file_with_profiles(path)
    with open_input(path, model_wanted=True, notes=notes) as source:
        if starts_like_a_profile(source):
            from ..formats.profiles.profile_library import stored_profiles

            yield from stored_profiles(source, label_of(path))
        elif is_of_cove(source):
            raise ScelineError(f"{label_of(path)} is a model of COVE: only those of Infernal 1.1 are read")
        else:
            from ..model.stored import is_model_file, stored_models, streamed_models

            can_seek = path != "-" and is_model_file(path)
            yield from stored_models(path) if can_seek else streamed_models(source, label_of(path))


def open_models(path: StrPath, notes: Notes, select: str | None = None) -> Generator[FamilyModel]:
    """Yield each model of a file, or the selected one, ready to use. `notes` is complete once all have been read."""
    with closing(entries_of(path, select, notes)) as entries:
        yield from models_of(entries, path, notes)


def open_model(path: StrPath, notes: Notes, select: str | None = None, expects_plain: bool = False) -> FamilyModel:
    """The only model of a file, or the selected one, ready to use. `models_of` explains `expects_plain`."""
    with closing(entries_of(path, select, notes)) as entries:
        first, *others = islice(entries, 2)
    [model] = models_of([first], path, notes, expects_plain)
    if others:
        raise ScelineError(f"{label_of(path)} must hold exactly one model or profile: --select takes one from several")
    return model


def models_of(
    entries: Iterable[Entry], path: StrPath, notes: Notes, expects_plain: bool = False
) -> Generator[FamilyModel]:
    """Load each of these entries of the file at `path`, as a model that is ready to use.

    A profile of `x.hmm` gets its model in `x.h5` if there is one. Otherwise it is used without couplings, and gets a
    note. With `expects_plain`, it gets that note only if `x.h5` exists.
    """
    models_beside = None
    for entry in entries:
        loaded = entry.load()
        if isinstance(loaded, FamilyModel):
            model = loaded
        else:
            from .plain_profile import ModelsBeside

            if models_beside is None:
                models_beside = ModelsBeside(path)
            model = models_beside.model_of(loaded)
        yield _with_derived_terms(model)
    if models_beside and (models_beside.file_exists or not expects_plain):
        models_beside.add_notes(notes)


def _with_derived_terms(model: FamilyModel) -> FamilyModel:
    """Add what an anchored model's file does not hold: the scores for distant members, and format 1's end terms."""
    if model.kind != "anchored" or model.hamiltonian.distant:
        return model
    if not model.hamiltonian.ends:
        from .format_1 import upgrade_model

        model = upgrade_model(model)
    if model.hamiltonian.excess and model.alphabet.is_nucleic:
        # It is from format 1, whose end terms already keep a distant RNA whole. Scores for distant members would only
        # spoil the ends of fragments.
        return model
    constants = constants_for(model.alphabet)
    if model.source == "covariance":
        from ..scores.covariance_terms import FITTED_SCALES

        constants = FITTED_SCALES.constants()
    hamiltonian = with_distant_scores(model.hamiltonian, model.alphabet, constants, model.is_plain)
    return replace(model, hamiltonian=hamiltonian)
