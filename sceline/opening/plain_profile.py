"""Opens a model that may be a plain HMMER profile."""

import os
import re
from dataclasses import replace

import numpy as np

from .._errors import ScelineError
from .._output import Path
from ..formats.profiles.profile import Profile, parse_profile, profile_in
from ..formats.text import label_of
from ..model.family import FamilyModel
from ..model.file import read_model
from ..scores.constants import usual_inference
from ..scores.profile_chain import profile_hamiltonian, summary_of_profile

_SUFFIXES = re.compile(r"(\.[^./]*)??(\.(gz|bgz|bz2|xz))?\Z", re.IGNORECASE)
_ROUNDING = 1e-4  # of probabilities, between HMMER's text and binary files


def model_of_profile(data: bytes, path: Path, notes: list[str]) -> FamilyModel:
    """The sceline model of this profile that lies beside it, or else its chain without couplings."""
    label = label_of(path)
    profile, beside = profile_in(data, label), _SUFFIXES.sub("", os.fspath(path), count=1) + ".h5"
    reason = f"{label} is a plain profile"
    if path != "-" and beside != os.fspath(path) and os.path.isfile(beside):
        try:
            model = read_model(beside)
            if _are_same(parse_profile(model.profile), profile):
                return replace(model, profile=profile.text())  # its cut-offs may have been edited since
            reason = f"{beside} is a model of another profile"
        except (ScelineError, OSError) as error:
            reason = str(error)
    command = f"sceline build --hmm {label} {beside} SEED" if path != "-" else "sceline build"
    notes.append(f"{reason}, so no couplings are used; `{command}` learns them")
    return FamilyModel(
        name=profile.hmm.name,
        kind="anchored",
        alphabet=profile.alphabet,
        hamiltonian=profile_hamiltonian(profile),
        inference=usual_inference(profile.alphabet),
        profile=profile.text(),
        seed=summary_of_profile(profile),
    )


def _are_same(one: Profile, other: Profile) -> bool:
    return (one.alphabet, one.length) == (other.alphabet, other.length) and all(
        np.allclose(getattr(one, part), getattr(other, part), rtol=0, atol=_ROUNDING)
        for part in ("emissions", "transitions")
    )
