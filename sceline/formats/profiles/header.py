"""Checks a profile's header before HMMER's reader sees it.

That reader crashes if the alphabet is missing or comes late, ends the process on an unknown alphabet in a binary
profile, and allocates memory for any length.
"""

import re
import struct

from ..._errors import ScelineError
from ...model.hamiltonian import MAX_COLUMNS

_BINARY_START = struct.Struct("<8xii")  # the length and the alphabet follow the magic number and the flags
_BINARY_ALPHABETS = 1, 2, 3  # Easel's numbers of RNA, DNA and amino acids
_TEXT_ALPHABETS = b"amino", b"rna", b"dna", b"nucleic"  # the last is HMMER 2's
_TAGS_AFTER_ALPHABET = b"GA", b"TC", b"NC", b"NULE"
_FIELD = re.compile(rb"\n[ \t\r]*([^ \t\r\n]+)[ \t\r]*([^ \t\r\n]*)")  # a line's tag and first value


def invalid_profile_error(label: str, cause: object) -> ScelineError:
    """The error for a damaged profile in the input named `label`."""
    return ScelineError(f"{label} is not a valid HMMER profile: {cause}")


def truncated_profile_error(label: str) -> ScelineError:
    """The error for a profile that ends too soon."""
    return ScelineError(f"{label} is truncated: it ends inside a profile")


def check_binary_header(data: bytes, label: str) -> None:
    """Refuse a binary profile whose alphabet or length HMMER's reader would not survive."""
    if len(data) < _BINARY_START.size:
        raise truncated_profile_error(label)
    length, alphabet = _BINARY_START.unpack_from(data)
    if alphabet not in _BINARY_ALPHABETS:
        raise invalid_profile_error(label, "its alphabet is not amino, RNA or DNA")
    _check_length(length, label)


def check_text_header(text: bytes, label: str) -> None:
    """Refuse a text whose first profile has a header that HMMER's reader would not survive."""
    if not text.startswith(b"HMMER"):
        raise invalid_profile_error(label, "it does not start with HMMER's version line")
    if b"\0" in text:
        raise invalid_profile_error(label, "it has a zero byte")
    header = re.split(rb"\n[ \t\r]*HMM\s", text, maxsplit=1)[0]
    fields = _FIELD.findall(header)
    tags = [tag for tag, _ in fields]
    alphabets = [value for tag, value in fields if tag == b"ALPH"]
    lengths = [value for tag, value in fields if tag == b"LENG"]
    if len(alphabets) != 1 or alphabets[0].lower() not in _TEXT_ALPHABETS:
        raise invalid_profile_error(label, "its header needs one ALPH line, with amino, RNA or DNA")
    for tag in tags[: tags.index(b"ALPH")]:
        if tag in _TAGS_AFTER_ALPHABET:
            raise invalid_profile_error(label, f"its {tag.decode()} line must follow its ALPH line")
    if text.startswith(b"HMMER2") and b"NULE" not in tags:
        raise invalid_profile_error(label, "its header needs a NULE line, to which HMMER 2's scores are relative")
    if len(lengths) != 1 or not re.fullmatch(rb"\d{1,10}", lengths[0]):
        raise invalid_profile_error(label, "its header needs one LENG line, with the number of columns")
    _check_length(int(lengths[0]), label)


def _check_length(length: int, label: str) -> None:
    """Refuse a number of match columns that no model can have."""
    if length < 1:
        raise invalid_profile_error(label, f"it has {length} match columns")
    if length > MAX_COLUMNS:
        raise ScelineError(f"{label} has {length} match columns, past the limit of {MAX_COLUMNS}")
