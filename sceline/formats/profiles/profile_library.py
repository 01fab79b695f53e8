"""Splits a HMMER file into its profiles. Each can be listed, or passed over, without being parsed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from ..._errors import ScelineError
from ..._frozen import Frozen
from ..text import Input, decode_text, label_of, open_input
from .any_profile import parse_and_validate_profile
from .finding import BINARY_MAGIC_BYTES, file_with_profiles, is_binary_profile
from .profile import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..._types import StrPath

_CHUNK_BYTES = 1 << 20
_MAX_PROFILE_BYTES = 128 << 20
# A binary profile starts with four little-endian int32: the magic number, the flags, the length and the alphabet.
_BINARY_START_BYTES = 16
_ALPHABET_HIGH_BYTES = slice(13, 16)


class StoredProfile(Frozen, eq=False):
    """One profile of a file, as its bytes."""

    label: str  # for errors
    data: bytes

    @cached_property
    def about(self) -> dict[str, Any]:
        """Its name, accession, description, alphabet and number of columns, as a library lists them of a model.

        They are taken from the header of a text profile. Only if that fails is the whole profile parsed.
        """
        header = {} if is_binary_profile(self.data) else _header_values(self.data)
        if header.keys() >= {"NAME", "ALPH", "LENG"} and header["LENG"].isdecimal():
            return {
                "name": header["NAME"],
                "accession": header.get("ACC", ""),
                "description": header.get("DESC", ""),
                "alphabet": header["ALPH"].lower(),
                "columns": int(header["LENG"]),
            }
        profile = self.load()
        return {
            "name": profile.name,
            "accession": profile.accession,
            "description": profile.description,
            "alphabet": profile.alphabet.name,
            "columns": profile.length,
        }

    def load(self) -> Profile:
        """Parse and validate the profile."""
        return parse_and_validate_profile(self.data, self.label)


def _header_values(text: bytes) -> dict[str, str]:
    """The rest of each header line of a text profile, by the line's tag."""
    header = text.partition(b"\nHMM ")[0].decode()
    values = {}
    for line in header.split("\n"):
        words = line.split(maxsplit=1)
        if len(words) == 2:
            tag, value = words
            values[tag] = value.rstrip()
    return values


def read_profile(path: StrPath) -> Profile:
    """Read the one profile in a HMMER file: text or binary, compressed or not."""
    label = label_of(path)
    with open_input(file_with_profiles(path)) as source:
        found = list(islice(stored_profiles(source, label), 2))
    first = found[0] if found else StoredProfile(label, b"")  # loading that gives the error for an empty file
    profile = first.load()
    if len(found) > 1:
        found[1].load()  # raises a better error if what follows is no profile at all
        raise ScelineError(f"{label} must hold exactly one profile: hmmfetch takes one from several")
    return profile


def stored_profiles(source: Input, label: str) -> Iterator[StoredProfile]:
    """Yield the profiles of an input, unparsed. The input must start with a profile, either text or binary."""
    entries = _binary_entries(source) if is_binary_profile(source.start) else _text_entries(decode_text(source, label))
    number = 0
    try:
        for number, data in enumerate(entries, 1):
            yield StoredProfile(f"{label}, profile {number}" if number > 1 else label, data)
    except OverflowError:
        raise ScelineError(f"{label} holds something too large to be one profile") from None
    except EOFError:
        raise ScelineError(f"{label} is truncated: it ends inside profile {number + 1}") from None


def _text_entries(pieces: Iterator[str]) -> Iterator[bytes]:
    """Cut text into profiles, which each end with a `//` line. Blank lines and comments between them are dropped.

    Raises OverflowError if one is too large, and EOFError if the last is cut off.
    """
    text = ""
    searched = 0  # the text before this has no `//` line
    for piece in pieces:
        text += piece
        start = 0
        for stop in _closing_line_ends(text, searched):
            yield _skip_comments(text[start:stop]).rstrip().encode() + b"\n"
            start = stop
        text = text[start:]
        searched = text.rfind("\n") + 1
        if len(text) > _MAX_PROFILE_BYTES:
            raise OverflowError
    if rest := _skip_comments(text):
        last_line = rest.rstrip().rpartition("\n")[2]
        starts_like_profile = "HMMER".startswith(rest[: len("HMMER")].rstrip())
        if starts_like_profile and not last_line.lstrip().startswith("//"):
            raise EOFError
        yield rest.rstrip().encode() + b"\n"


def _closing_line_ends(text: str, start: int) -> Iterator[int]:
    """From `start` on, the position after the newline of each line that begins with `//`."""
    while (mark := text.find("//", start)) >= 0:
        newline = text.find("\n", mark)
        if newline < 0:
            return
        line_start = text.rfind("\n", 0, mark) + 1
        if not text[line_start:mark].strip():
            yield newline + 1
        start = newline + 1


def _skip_comments(text: str) -> str:
    """The text from its first symbol that is neither blank nor in a comment line."""
    text = text.lstrip()
    while text.startswith("#"):
        text = text.partition("\n")[2].lstrip()
    return text


def _binary_entries(source: Input) -> Iterator[bytes]:
    """Cut binary input into profiles. Raises OverflowError if one is too large, and EOFError if the last is cut off.

    Each starts with the same magic number. Scores could hold those bytes by chance, but would not be followed by a
    small number where the alphabet belongs.
    """
    data = b""
    searched = BINARY_MAGIC_BYTES  # no further profile starts before this
    while chunk := source.read(_CHUNK_BYTES):
        data += chunk
        magic = data[:BINARY_MAGIC_BYTES]
        while 0 <= (mark := data.find(magic, searched)) <= len(data) - _BINARY_START_BYTES:
            searched = mark + 1
            start = data[mark : mark + _BINARY_START_BYTES]
            if not any(start[_ALPHABET_HIGH_BYTES]):
                yield data[:mark]
                data = data[mark:]
                searched = BINARY_MAGIC_BYTES
        if len(data) > _MAX_PROFILE_BYTES:
            raise OverflowError
    # Of a last profile too little may be left to find it by, even less than its magic number.
    for size in range(1, min(_BINARY_START_BYTES, len(data))):
        tail = data[-size:]
        if data.startswith(tail[:BINARY_MAGIC_BYTES]):
            yield data[:-size]
            raise EOFError
    yield data
