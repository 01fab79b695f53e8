"""FASTA, split into records.

pyhmmer refuses gaps and Latin-1 headers, and pysam drops data silently after a line that starts with `@` or
`+`, so neither can read every ordinary file.
"""

import re
from collections.abc import Iterable, Iterator

from .._errors import ScelineError
from .records import Record

_HEADER_START = re.compile(r"\n[ \t]*>")
_COMMENT = re.compile(r"^[ \t]*;.*", re.MULTILINE)
PREAMBLE = re.compile(r"(?:\s+|[;#].*(?:\n|\Z))*")


def fasta_records(pieces: Iterable[str], label: str) -> Iterator[Record]:
    """Whatever stands before the first header must have been checked to be a PREAMBLE."""
    entries = _entries(pieces)
    line = 1 + next(entries).count("\n")
    for entry in entries:
        header, _, letters = entry.partition("\n")
        words = header.partition("\x01")[0].split(maxsplit=1)
        if not words:
            raise ScelineError(f"{label}, line {line}: the header has no name")
        if ";" in letters:
            letters = _COMMENT.sub("", letters)
        yield Record(words[0], letters, words[1].rstrip() if len(words) > 1 else "", "", line + 1)
        line += entry.count("\n") + 1


def _entries(pieces: Iterable[str]) -> Iterator[str]:
    """The text before the first header, then each record without its `>` and its last newline."""
    held: list[str] = []
    tail = "\n"
    for piece in pieces:
        *whole, rest = _HEADER_START.split(tail + piece)
        if whole:
            whole[0] = "".join([*held, whole[0]])
            held = []
            yield from whole
        # A newline and blanks may prove to be the start of a header, so they wait for the next piece.
        body = rest.rstrip(" \t")
        cut = len(body) - 1 if body.endswith("\n") else len(rest)
        held.append(rest[:cut])
        tail = rest[cut:]
    yield "".join([*held, tail])
