"""The model to use for a HMMER profile: the one built from it, if that lies beside it, or else one of its own."""

import os

from .._errors import DamagedModelError, ScelineError
from .._frozen import replace
from .._notes import Notes, RunNote
from ..formats.profiles.any_profile import parse_profile
from ..formats.profiles.finding import name_beside, path_beside
from ..formats.profiles.profile import Profile
from ..formats.text import label_of
from ..model.family import FamilyModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, StrPath
    from ..model.stored import StoredModel

_PROBABILITY_TOLERANCE = 1e-4  # for the rounding between HMMER's text and binary files
_ANY_NAME = ""  # the key of a model that is a candidate for every profile


class ModelsBeside:
    """Gives the profiles of `x.hmm` their models in `x.h5`. Either may be a library, and in any order."""

    def __init__(self, path: StrPath) -> None:
        self._profile_label = label_of(path)
        self._model_path = name_beside(path)
        self.file_exists = path_beside(path) is not None
        self._models_by_name: dict[str, list[StoredModel]] | None = None  # read on first use
        self._profile_count = 0
        self._plain_count = 0  # of the profiles that got no model
        # Why the first of those got none, and whether the cause is a damaged model file.
        self._first_reason = ""
        self._first_reason_is_damage = False

    def model_of(self, profile: Profile) -> FamilyModel:
        """The model that was built from this profile, or else its `plain_model`.

        A built model gets the profile's own text, whose cut-offs may have been edited since the build.
        """
        self._profile_count += 1
        if not self.file_exists:
            return self._fall_back(profile, f"{self._profile_label} is a plain profile")
        try:
            for stored in self._candidates(profile):
                model = stored.load()
                if model.profile == profile.text or _have_same_parameters(parse_profile(model.profile), profile):
                    return replace(model, profile=profile.text, covariance=profile.covariance or model.covariance)
        except (ScelineError, OSError) as error:
            return self._fall_back(profile, str(error), is_damage=isinstance(error, DamagedModelError))
        return self._fall_back(profile, f"{self._model_path} is a model of another profile")

    def add_notes(self, notes: Notes) -> None:
        """Tell the user of the profiles that got no model, if there were any."""
        if self._plain_count == 0:
            return
        label = self._profile_label
        is_stdin = label == label_of("-")
        arguments = "" if is_stdin else f" --hmm {label} {self._model_path} SEED"
        if self._profile_count == 1:
            text = f"{self._first_reason}, so no couplings are used; `sceline build{arguments}` learns them"
        else:
            text = f"{self._plain_count} of the {self._profile_count} profiles in {label} have no model beside them"
            if self._first_reason_is_damage:
                text += f" ({self._first_reason})"
            text += f", so they use no couplings; `sceline build --all{arguments}` learns them"
        notes.remark(RunNote.NO_COUPLINGS, text)

    def _fall_back(self, profile: Profile, reason: str, is_damage: bool = False) -> FamilyModel:
        """Count a profile that has no model, and return its `plain_model`. A covariance model needs no other."""
        if profile.covariance:
            from ..scores.covariance_terms import covariance_model

            return covariance_model(profile)
        if self._plain_count == 0:
            self._first_reason = reason
            self._first_reason_is_damage = is_damage
        self._plain_count += 1
        return plain_model(profile)

    def _candidates(self, profile: Profile) -> list[StoredModel]:
        """The stored models that may have been built from this profile: those of its name, or the file's only one."""
        if self._models_by_name is None:
            self._models_by_name = {}  # set first, so that a damaged file is read, and raises, only once
            self._index_models(self._models_by_name)
        return self._models_by_name.get(profile.name) or self._models_by_name.get(_ANY_NAME, [])

    def _index_models(self, by_name: dict[str, list[StoredModel]]) -> None:
        from ..model.stored import stored_models

        first = next(stored_models(self._model_path))
        if first.stop == os.path.getsize(self._model_path):  # a lone model may have been given another name
            by_name[_ANY_NAME] = [first]
            return
        for stored in stored_models(self._model_path):
            # Keep a copy, which lacks the cached `about`: a library may have many thousands of models.
            by_name.setdefault(stored.about["name"], []).append(replace(stored))


def plain_model(profile: Profile) -> FamilyModel:
    """A model with the profile's own emissions and transitions, and no couplings."""
    from ..scores.constants import default_inference
    from ..scores.profile_chain import profile_hamiltonian, summary_of_profile

    return FamilyModel(
        name=profile.name,
        kind="anchored",
        source="profile",
        alphabet=profile.alphabet,
        hamiltonian=profile_hamiltonian(profile),
        inference=default_inference(profile.alphabet, is_plain=True),
        profile=profile.text,
        seed=summary_of_profile(profile),
    )


def _have_same_parameters(one: Profile, other: Profile) -> bool:
    if one.alphabet != other.alphabet or one.length != other.length:
        return False
    return _are_close(one.emissions, other.emissions) and _are_close(one.transitions, other.transitions)


def _are_close(table: DoubleBuffer, other_table: DoubleBuffer) -> bool:
    """Whether two tables of probabilities are equal but for rounding."""
    for row, other_row in zip(table.tolist(), other_table.tolist(), strict=True):
        if not all(abs(a - b) <= _PROBABILITY_TOLERANCE for a, b in zip(row, other_row, strict=True)):
            return False
    return True
