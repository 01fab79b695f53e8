"""Opens whatever is given as a model. It imports little, as every command starts here."""

import os

from .._errors import ScelineError
from .._output import Path
from ..formats.text import BINARY_MARK, label_of, open_input
from ..model.family import FamilyModel
from ..model.magic import MODEL_MAGIC

_MOST_PROFILE_BYTES = 128 << 20


def _is_profile(start: bytes) -> bool:
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:3] == b"HMM" or start[1:4] == BINARY_MARK


def starts_like_a_model(path: Path) -> bool:
    """Whether a file looks like a model or a profile. False for a pipe, which must not be read twice."""
    if not os.path.isfile(path):
        return False
    with open_input(path, model_wanted=True) as source:
        return _is_profile(source.start) or source.start.startswith(MODEL_MAGIC)


def open_model(path: Path, notes: list[str]) -> FamilyModel:
    """Read a model file of any format, or a HMMER profile, compressed or not. What to tell the user goes in `notes`."""
    with open_input(path, model_wanted=True) as source:
        if not _is_profile(source.start):
            from ..model.file import model_in

            return _up_to_date(model_in(source, label_of(path)))
        data = source.read(_MOST_PROFILE_BYTES)
        if source.read(1):
            raise ScelineError(f"{label_of(path)} is too large to be one profile: hmmfetch takes one from several")
    from .plain_profile import model_of_profile

    return _up_to_date(model_of_profile(data, path, notes))


def _up_to_date(model: FamilyModel) -> FamilyModel:
    if model.kind != "anchored" or model.hamiltonian.ends:
        return model
    from .format_1 import migrated

    return migrated(model)
