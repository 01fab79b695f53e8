"""The model that stands for a HMMER profile: the one built of it, if that lies beside it, or else its plain chain."""

from __future__ import annotations

import os
from collections.abc import Iterator

from .._errors import DamagedModelError, ScelineError
from .._frozen import replace
from .._notes import Notes, RunNote
from ..formats.profiles.any_profile import parse_profile
from ..formats.profiles.profile import Profile
from ..formats.text import label_of, split_suffix
from ..model.family import FamilyModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import StrPath
    from ..model.stored import StoredModel

_ROUNDING = 1e-4  # of probabilities, between HMMER's text and binary files


def path_beside(path: StrPath) -> str | None:
    """The model file that lies beside a profile's, if there is one."""
    beside = _name_beside(path)
    return beside if path != "-" and beside != os.fspath(path) and os.path.isfile(beside) else None


def _name_beside(path: StrPath) -> str:
    return split_suffix(path)[0] + ".h5"


class ModelsBeside:
    """Gives the profiles of `x.hmm` their models in `x.h5`. Either may be a library, and in any order."""

    def __init__(self, path: StrPath) -> None:
        self._label, self._path = label_of(path), _name_beside(path)
        self.is_there = path_beside(path) is not None
        self._by_name: dict[str, list[StoredModel]] | None = None
        self._profiles = self._plain = 0
        # Why the first profile without a model has none, and whether that is a damaged model file.
        self._reason, self._is_damage = "", False

    def model_of(self, profile: Profile) -> FamilyModel:
        """With the profile's own text, as its cut-offs may have been edited since the build."""
        self._profiles += 1
        reason, is_damage = f"{self._label} is a plain profile", False
        try:
            for stored in self._candidates(profile) if self.is_there else []:
                model = stored.load()
                if model.profile == profile.text or _are_same(parse_profile(model.profile), profile):
                    return replace(model, profile=profile.text)
            reason = f"{self._path} is a model of another profile" if self.is_there else reason
        except (ScelineError, OSError) as error:
            reason, is_damage = str(error), isinstance(error, DamagedModelError)
        if not self._plain:
            self._reason, self._is_damage = reason, is_damage
        self._plain += 1
        return plain_model(profile)

    def add_notes(self, notes: Notes) -> None:
        """Tell the user of the profiles that have had no model."""
        if not self._plain:
            return
        is_stdin = self._label == label_of("-")
        files = "" if is_stdin else f" --hmm {self._label} {self._path} SEED"
        if self._profiles == 1:
            text = f"{self._reason}, so no couplings are used; `sceline build{files}` learns them"
        else:
            text = f"{self._plain} of the {self._profiles} profiles in {self._label} have no model beside them"
            if self._is_damage:
                text += f" ({self._reason})"
            text += f", so they use no couplings; `sceline build --all{files}` learns them"
        notes.remark(RunNote.NO_COUPLINGS, text)

    def _candidates(self, profile: Profile) -> Iterator[StoredModel]:
        from ..model.stored import stored_models

        if self._by_name is None:
            self._by_name, every = {}, stored_models(self._path)
            first = next(every)
            if first.stop == os.path.getsize(self._path):  # a lone model may have been given another name
                self._by_name[""] = [first]
            else:
                for stored in stored_models(self._path):
                    self._by_name.setdefault(stored.about["name"], []).append(replace(stored))  # without its `about`
        yield from self._by_name.get(profile.name) or self._by_name.get("", [])


def plain_model(profile: Profile) -> FamilyModel:
    """The profile's own chain, without couplings."""
    from ..scores.constants import usual_inference
    from ..scores.profile_chain import profile_hamiltonian, summary_of_profile

    return FamilyModel(
        name=profile.name,
        kind="anchored",
        alphabet=profile.alphabet,
        hamiltonian=profile_hamiltonian(profile),
        inference=usual_inference(profile.alphabet, is_plain=True),
        profile=profile.text,
        seed=summary_of_profile(profile),
    )


def _are_same(one: Profile, other: Profile) -> bool:
    return (one.alphabet, one.length) == (other.alphabet, other.length) and all(
        abs(a - b) <= _ROUNDING
        for ours, theirs in ((one.emissions, other.emissions), (one.transitions, other.transitions))
        for rows in zip(ours.tolist(), theirs.tolist(), strict=True)
        for a, b in zip(*rows, strict=True)
    )
