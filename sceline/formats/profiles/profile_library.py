"""The profiles of a HMMER file, one after another. Each can be listed, or passed over, without being parsed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from ..._errors import ScelineError
from ..._frozen import Frozen
from ..text import BINARY_MARK, Input, decoded, label_of, open_input
from .any_profile import profile_in
from .finding import file_with_profiles
from .profile import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..._types import StrPath

_CHUNK = 1 << 20
_BINARY_START = 16  # bytes: the magic number, the flags, the length and the alphabet
_MOST_BYTES = 128 << 20  # of one profile


class StoredProfile(Frozen, eq=False):
    """One profile of a file, as its bytes."""

    label: str  # for errors
    data: bytes

    @cached_property
    def about(self) -> dict[str, Any]:
        """What a library lists of it, as of a model."""
        lines = [] if self.data[1:4] == BINARY_MARK else self.data.partition(b"\nHMM ")[0].decode().split("\n")
        tags = {words[0]: words[1].rstrip() for line in lines if len(words := line.split(None, 1)) == 2}
        if tags.keys() >= {"NAME", "ALPH", "LENG"} and tags["LENG"].isdecimal():
            facts = tags["NAME"], tags.get("ACC", ""), tags.get("DESC", ""), tags["ALPH"].lower(), int(tags["LENG"])
        else:
            profile = self.load()
            facts = profile.name, profile.accession, profile.description, profile.alphabet.name, profile.length
        return dict(zip(("name", "accession", "description", "alphabet", "columns"), facts, strict=True))

    def load(self) -> Profile:
        """Parse and check it."""
        return profile_in(self.data, self.label)


def read_profile(path: StrPath) -> Profile:
    """Read the one profile in a HMMER file: text or binary, compressed or not."""
    label = label_of(path)
    with open_input(file_with_profiles(path)) as source:
        first, *others = [*islice(stored_profiles(source, label), 2)] or [StoredProfile(label, b"")]
    profile = first.load()
    if others:
        others[0].load()  # which says so if it is no profile at all
        raise ScelineError(f"{label} must hold exactly one profile: hmmfetch takes one from several")
    return profile


def stored_profiles(source: Input, label: str) -> Iterator[StoredProfile]:
    """Those of an input that starts with a profile, text or binary."""
    entries = _binary_entries(source) if source.start[1:4] == BINARY_MARK else _text_entries(decoded(source, label))
    number = 0
    try:
        for number, data in enumerate(entries, 1):
            yield StoredProfile(f"{label}, profile {number}" if number > 1 else label, data)
    except OverflowError:
        raise ScelineError(f"{label} holds something too large to be one profile") from None
    except EOFError:
        raise ScelineError(f"{label} is truncated: it ends inside profile {number + 1}") from None


def _text_entries(pieces: Iterator[str]) -> Iterator[bytes]:
    """Each ends with a line that starts with `//`. Blank lines and comments between them are dropped."""
    text, searched = "", 0
    for piece in pieces:
        text, start = text + piece, 0
        while (mark := text.find("//", searched)) >= 0 and (searched := text.find("\n", mark) + 1):
            if not text[text.rfind("\n", 0, mark) + 1 : mark].strip():
                yield _without_comments(text[start:searched]).rstrip().encode() + b"\n"
                start = searched
        text = text[start:]
        searched = text.rfind("\n") + 1
        if len(text) > _MOST_BYTES:
            raise OverflowError
    if rest := _without_comments(text):
        is_closed = rest.rstrip().rpartition("\n")[2].lstrip().startswith("//")
        if "HMMER".startswith(rest[:5].rstrip()) and not is_closed:
            raise EOFError
        yield rest.rstrip().encode() + b"\n"


def _without_comments(text: str) -> str:
    while (text := text.lstrip()).startswith("#"):
        text = text.partition("\n")[2]
    return text


def _binary_entries(source: Input) -> Iterator[bytes]:
    """Each starts with the same magic number and has a small alphabet number 12 bytes on, as no scores would."""
    data, searched = b"", 4
    while chunk := source.read(_CHUNK):
        data += chunk
        while 0 <= (mark := data.find(data[:4], searched)) <= len(data) - _BINARY_START:
            searched = mark + 1
            if data[mark + 13 : mark + 16] == bytes(3):
                yield data[:mark]
                data, searched = data[mark:], 4
        if len(data) > _MOST_BYTES:
            raise OverflowError
    # Of a last profile too little may be left to find it by, even less than its magic number.
    for size in range(1, min(_BINARY_START, len(data))):
        if data[:4].startswith(data[-size:][:4]):
            yield data[:-size]
            raise EOFError
    yield data
