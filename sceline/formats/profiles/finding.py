"""Finds profiles where HMMER finds them: after comments, or in the pressed form of a library; and their models.

A file of Infernal's counts as one of profiles, as each of its covariance models comes with one.
"""

import os

from ...model.magic import MODEL_MAGIC
from ..text import Input, open_input, split_suffix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

BINARY_MAGIC_BYTES = 4
_BINARY_MAGIC_TAIL = b"\xed\xed\xe8"  # the first byte varies with the format's version
BINARY_CM_MAGIC = b"\xb2\xb0\xed\xe3"
_OLD_BINARY_CM_MAGIC = b"\xb1\xb0\xed\xe3"  # of Infernal 1.0
_PRESSED_SUFFIXES = ".h3m", ".i1m"  # of hmmpress and cmpress
_SKIPPED_AT_START = b"\xef\xbb\xbf\xff\xfe \t\r\n"  # the bytes of byte-order marks, and blanks
_MAX_PREAMBLE_BYTES = 1 << 20


def is_binary_profile(data: bytes) -> bool:
    """Whether these bytes start with the magic number of a binary HMMER profile."""
    return data[1:BINARY_MAGIC_BYTES] == _BINARY_MAGIC_TAIL


def starts_like_a_profile(source: Input) -> bool:
    """Whether the input is a binary profile or has HMMER's version line first, or starts like a covariance model."""
    return is_binary_profile(source.start) or _has_first_word(source, b"HMM") or starts_like_a_cm(source)


def starts_like_a_cm(source: Input) -> bool:
    """Whether the input is a covariance model of any version of Infernal, as text or binary."""
    return source.start.startswith((BINARY_CM_MAGIC, _OLD_BINARY_CM_MAGIC)) or _has_first_word(source, b"INFERNAL")


def is_of_cove(source: Input) -> bool:
    """Whether the input is a covariance model of COVE, Infernal's forerunner, as tRNAscan-SE still ships them."""
    return source.start.startswith(b"### cove")


def is_of_infernal_1_0(source: Input) -> bool:
    """Whether the input is a covariance model in the format before Infernal 1.1."""
    return source.start.startswith(_OLD_BINARY_CM_MAGIC) or _has_first_word(source, b"INFERNAL-1")


def _has_first_word(source: Input, prefix: bytes) -> bool:
    """Whether the text starts with this prefix, but for blank lines and comments."""
    text = _as_ascii(source.start)
    if len(text) >= len(prefix) and not text.startswith(b"#"):
        return text.startswith(prefix)
    for line in _as_ascii(source.peek(_MAX_PREAMBLE_BYTES)).splitlines():
        line = line.strip()
        if line and not line.startswith(b"#"):
            return line.startswith(prefix)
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
    """The file to read for this path: itself, or its pressed form if it has since been deleted or emptied."""
    pressed = next(filter(os.path.isfile, (os.fspath(path) + suffix for suffix in _PRESSED_SUFFIXES)), None)
    if path == "-" or pressed is None:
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
