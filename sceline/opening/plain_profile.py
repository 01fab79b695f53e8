"""Opens a model that may be a plain HMMER profile."""

import os

from .._errors import ScelineError
from .._frozen import replace
from .._output import Path
from ..formats.profiles.any_profile import parse_profile, profile_in
from ..formats.profiles.profile import Profile
from ..formats.text import label_of, split_suffix
from ..model.family import FamilyModel
from ..scores.constants import usual_inference
from ..scores.profile_chain import profile_hamiltonian, summary_of_profile

_ROUNDING = 1e-4  # of probabilities, between HMMER's text and binary files


def model_of_profile(data: bytes, path: Path, notes: list[str]) -> FamilyModel:
    """The sceline model of this profile that lies beside it, or else its chain without couplings."""
    label = label_of(path)
    profile, beside = profile_in(data, label), split_suffix(path)[0] + ".h5"
    reason = f"{label} is a plain profile"
    if path != "-" and beside != os.fspath(path) and os.path.isfile(beside):
        from ..model.file import read_model

        try:
            model = read_model(beside)
            if model.profile == profile.text or _are_same(parse_profile(model.profile), profile):
                return replace(model, profile=profile.text)  # its cut-offs may have been edited since
            reason = f"{beside} is a model of another profile"
        except (ScelineError, OSError) as error:
            reason = str(error)
    command = f"sceline build --hmm {label} {beside} SEED" if path != "-" else "sceline build"
    notes.append(f"{reason}, so no couplings are used; `{command}` learns them")
    return FamilyModel(
        name=profile.name,
        kind="anchored",
        alphabet=profile.alphabet,
        hamiltonian=profile_hamiltonian(profile),
        inference=usual_inference(profile.alphabet),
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
