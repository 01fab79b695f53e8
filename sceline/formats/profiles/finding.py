"""Finds profiles where HMMER finds them: after comments, or in the pressed form of a library; and their models."""

import os

from ...model.magic import MODEL_MAGIC
from ..text import Input, open_input, split_suffix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

BINARY_MAGIC_BYTES = 4
_BINARY_MAGIC_TAIL = b"\xed\xed\xe8"  # the first byte varies with the format's version
_SKIPPED_AT_START = b"\xef\xbb\xbf\xff\xfe \t\r\n"  # the bytes of byte-order marks, and blanks
_MAX_PREAMBLE_BYTES = 1 << 20


def is_binary_profile(data: bytes) -> bool:
    """Whether these bytes start with the magic number of a binary HMMER profile."""
    return data[1:BINARY_MAGIC_BYTES] == _BINARY_MAGIC_TAIL


def starts_like_a_profile(source: Input) -> bool:
    """Whether the input is a binary profile, or has HMMER's version line first, but for blank lines and comments."""
    if is_binary_profile(source.start):
        return True
    text = _as_ascii(source.start)
    if len(text) >= len(b"HMM") and not text.startswith(b"#"):
        return text.startswith(b"HMM")
    for line in _as_ascii(source.peek(_MAX_PREAMBLE_BYTES)).splitlines():
        line = line.strip()
        if line and not line.startswith(b"#"):
            return line.startswith(b"HMM")
    return False


def _as_ascii(data: bytes) -> bytes:
    """ASCII text that is encoded as UTF-8, 16 or 32, with one byte per symbol and from its first visible symbol on."""
    return data.replace(b"\0", b"").lstrip(_SKIPPED_AT_START)


def starts_like_a_model(path: StrPath) -> bool:
    """Whether a file looks like a model or a profile. False for a pipe, which must not be read twice."""
    if not os.path.isfile(path):
        return False
    with open_input(path, model_wanted=True) as source:
        return source.start.startswith(MODEL_MAGIC) or starts_like_a_profile(source)


def file_with_profiles(path: StrPath) -> StrPath:
    """The file to read for this path: itself, or its `.h3m` from hmmpress if it has since been deleted or emptied."""
    pressed = os.fspath(path) + ".h3m"
    if path == "-" or not os.path.isfile(pressed):
        return path
    is_gone = not os.path.exists(path) or (os.path.isfile(path) and not starts_like_a_model(path))
    return pressed if is_gone else path


def path_beside(path: StrPath) -> str | None:
    """The path of the model file `x.h5` for the profile file `x.hmm`, if it exists."""
    beside = name_beside(path)
    return beside if path != "-" and beside != os.fspath(path) and os.path.isfile(beside) else None


def name_beside(path: StrPath) -> str:
    """The path that such a model file would have."""
    return split_suffix(path)[0] + ".h5"
