"""Splits a .hmm or .cm file into its profiles. Each can be listed, or passed over, without being parsed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from ..._errors import ScelineError
from ..._frozen import Frozen, as_dict, replace
from ..text import Input, decode_text, label_of, open_input
from .any_profile import parse_and_validate_profile
from .finding import (
    BINARY_CM_MAGIC,
    BINARY_MAGIC_BYTES,
    file_with_profiles,
    is_binary_profile,
    is_of_infernal_1_0,
    starts_like_a_cm,
)
from .profile import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..._types import StrPath

_CHUNK_BYTES = 1 << 20
_MAX_PROFILE_BYTES = 128 << 20
# A binary entry starts with little-endian int32, of which the first is the magic number and the last the alphabet.
_PROFILE_START_BYTES = 16
_CM_START_BYTES = 24


class StoredProfile(Frozen, eq=False):
    """One profile of a file, as its bytes."""

    label: str  # for errors
    data: bytes
    cm_data: bytes = b""  # in a file of Infernal's, the covariance model that the profile is the filter of

    @cached_property
    def about(self) -> dict[str, Any]:
        """Its name, accession, description, alphabet and number of columns, as a library lists them of a model.

        They are taken from the header of a text profile. Only if that fails is the whole profile parsed.
        """
        if self.cm_data:
            from ..infernal.any_cm import naming_of

            return as_dict(naming_of(self.cm_data, self.label)) | {"alphabet": "rna"}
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
        """Parse and validate the profile. A filter gets its `covariance`, and that model's names and structure."""
        if not self.cm_data:
            return parse_and_validate_profile(self.data, self.label)
        from ..infernal.any_cm import parse_cm
        from ..wuss import structure_line

        covariance = parse_cm(self.cm_data, self.label)
        profile = parse_and_validate_profile(self.data, f"the filter of {self.label}")
        if profile.length != covariance.length or not profile.alphabet.is_nucleic:
            raise ScelineError(f"{self.label} is not a valid covariance model: its filter has other columns")
        names = {key: self.about[key] for key in ("name", "accession", "description")}
        structure = structure_line(covariance.pairs, covariance.length)
        return replace(profile.with_map_of(covariance), covariance=covariance, structure=structure, **names)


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
    is_cm = starts_like_a_cm(source)
    if is_cm and is_of_infernal_1_0(source):
        raise ScelineError(f"{label} is a covariance model of Infernal 1.0: `cmconvert` turns it into a current one")
    if source.start.startswith(BINARY_CM_MAGIC):
        entries = _binary_entries(source, _CM_START_BYTES)
    elif is_binary_profile(source.start):
        entries = _binary_entries(source, _PROFILE_START_BYTES)
    else:
        entries = _text_entries(decode_text(source, label))
    noun = "model" if is_cm else "profile"
    finished = 0
    try:
        for data in entries:
            entry_label = f"{label}, {noun} {finished + 1}" if finished else label
            yield _with_filter(data, entries, entry_label) if is_cm else StoredProfile(entry_label, data)
            finished += 1
    except OverflowError:
        raise ScelineError(f"{label} holds something too large to be one {noun}") from None
    except EOFError:
        raise ScelineError(f"{label} is truncated: it ends inside {noun} {finished + 1}") from None


def _with_filter(data: bytes, later_entries: Iterator[bytes], label: str) -> StoredProfile:
    """A covariance model and its filter, which binary `data` includes, and which in text is the next entry."""
    if data.startswith(BINARY_CM_MAGIC):
        from ..infernal.any_cm import binary_size

        size = binary_size(data, label)
        data, profile = data[:size], data[size:]
    elif data.startswith(b"INFERNAL"):
        profile = next(later_entries, b"")
    else:
        raise ScelineError(f"{label} is not a covariance model, as those before it are")
    if not profile:
        raise EOFError
    if not (is_binary_profile(profile) or profile.startswith(b"HMMER")):
        raise ScelineError(f"{label} is not a valid covariance model: its filter profile does not follow it")
    return StoredProfile(label, profile, data)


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
        starts_like_profile = any(word.startswith(rest[: len(word)].rstrip()) for word in ("HMMER", "INFERNAL"))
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


def _binary_entries(source: Input, start_bytes: int) -> Iterator[bytes]:
    """Cut binary input into profiles. Raises OverflowError if one is too large, and EOFError if the last is cut off.

    Each starts with the same magic number. Scores could hold those bytes by chance, but would not be followed by a
    small number where the alphabet belongs.
    """
    data = b""
    searched = BINARY_MAGIC_BYTES  # no further profile starts before this
    while chunk := source.read(_CHUNK_BYTES):
        data += chunk
        magic = data[:BINARY_MAGIC_BYTES]
        while 0 <= (mark := data.find(magic, searched)) <= len(data) - start_bytes:
            searched = mark + 1
            alphabet_high_bytes = data[mark + start_bytes - 3 : mark + start_bytes]
            if not any(alphabet_high_bytes):
                yield data[:mark]
                data = data[mark:]
                searched = BINARY_MAGIC_BYTES
        if len(data) > _MAX_PROFILE_BYTES:
            raise OverflowError
    # Of a last profile too little may be left to find it by, even less than its magic number.
    for size in range(1, min(start_bytes, len(data))):
        tail = data[-size:]
        if data.startswith(tail[:BINARY_MAGIC_BYTES]):
            yield data[:-size]
            raise EOFError
    yield data
