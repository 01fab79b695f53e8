"""Finds profiles where HMMER finds them: after comments, or in the pressed form of a library."""

from __future__ import annotations

import os

from ...model.magic import MODEL_MAGIC
from ..text import BINARY_MARK, Input, open_input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe \t\r\n"  # byte-order marks and blanks
_LONGEST_PREAMBLE = 1 << 20  # bytes


def starts_like_a_profile(source: Input) -> bool:
    """Whether the input is a binary profile, or has HMMER's version line first, but for blank lines and comments."""
    if source.start[1:4] == BINARY_MARK:
        return True
    text = _first_symbols(source.start)
    if len(text) < len(b"HMM") or text.startswith(b"#"):
        lines = _first_symbols(source.peek(_LONGEST_PREAMBLE)).splitlines()
        text = next((line for line in map(bytes.strip, lines) if line and not line.startswith(b"#")), b"")
    return text.startswith(b"HMM")


def _first_symbols(data: bytes) -> bytes:
    """ASCII text in any of the encodings, from its first symbol on."""
    return data.replace(b"\0", b"").lstrip(_BEFORE_TEXT)


def starts_like_a_model(path: StrPath) -> bool:
    """Whether a file looks like a model or a profile. False for a pipe, which must not be read twice."""
    if not os.path.isfile(path):
        return False
    with open_input(path, model_wanted=True) as source:
        return source.start.startswith(MODEL_MAGIC) or starts_like_a_profile(source)


def file_with_profiles(path: StrPath) -> StrPath:
    """The path itself; or what hmmpress made of it, if the file has since been deleted or emptied."""
    pressed = os.fspath(path) + ".h3m"
    if path == "-" or not os.path.isfile(pressed):
        return path
    is_gone = not os.path.exists(path) or (os.path.isfile(path) and not starts_like_a_model(path))
    return pressed if is_gone else path
