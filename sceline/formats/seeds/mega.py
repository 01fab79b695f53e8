"""Parses MEGA's sequence files, in which each row follows `#` and its name, in one piece or in several."""

import re
from collections.abc import Iterator

from .text_alignment import (
    SIZE_PATTERN,
    NamedRows,
    TextAlignment,
    format_error,
    from_named_rows,
    size_fault,
    with_standard_symbols,
)

# Commands, comments, and the title of old versions.
_NOT_ROWS = re.compile(r'![^;]*;|\[[^\]]*\]|"[^"]*"|^[ \t]*title\b.*', re.IGNORECASE | re.MULTILINE)
_FORMAT = re.compile(r"!\s*format\b([^;]*)", re.IGNORECASE)


def mega_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Yield the one alignment in a text that starts with `#MEGA`."""
    format_commands = " ".join(_FORMAT.findall(text)).lower()
    settings = dict(re.findall(r"(\w+)\s*=\s*(\S+)", format_commands))
    if settings.get("datatype") == "distance":
        raise format_error(label, "mega", "it holds distances, not sequences")
    rows = _named_rows(text)
    if not rows:
        raise format_error(label, "mega", "it has no rows")
    _, first_row = rows[0]
    count = _declared_size(settings.get("nseqs", ""), default=len(rows))
    width = _declared_size(settings.get("nsites", ""), default=len(first_row))
    if fault := size_fault(rows, count, width):
        raise format_error(label, "mega", fault)
    ditto = settings.get("identical") or settings.get("matchchar") or "."
    rows = with_standard_symbols(rows, gap=settings.get("indel", ""), missing=settings.get("missing", ""), ditto=ditto)
    yield from_named_rows(rows)


def _named_rows(text: str) -> NamedRows:
    pieces: dict[str, list[str]] = {}
    name = None
    for word in _NOT_ROWS.sub(" ", text).split()[1:]:  # after #MEGA
        if word.startswith("#"):
            name = word[1:]
            pieces.setdefault(name, [])
        elif name is not None:
            pieces[name].append(word)
    return [(name, "".join(words)) for name, words in pieces.items()]


def _declared_size(setting: str, default: int) -> int:
    return int(setting) if re.fullmatch(SIZE_PATTERN, setting) else default
