"""Parses MEGA's sequence files, in which each row follows `#` and its name, in one piece or in several."""

import re
from collections.abc import Iterator

from .text_alignment import TextAlignment, alignment_of, invalid, size_fault, with_usual_marks

# Commands, comments, and the title of old versions.
_NOT_ROWS = re.compile(r'![^;]*;|\[[^\]]*\]|"[^"]*"|^[ \t]*title\b.*', re.IGNORECASE | re.MULTILINE)
_FORMAT = re.compile(r"!\s*format\b([^;]*)", re.IGNORECASE)


def mega_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """The one alignment in a text that starts with `#MEGA`."""
    settings = dict(re.findall(r"(\w+)\s*=\s*(\S+)", " ".join(_FORMAT.findall(text)).lower()))
    if settings.get("datatype") == "distance":
        raise invalid(label, "mega", "it holds distances, not sequences")
    pieces: dict[str, list[str]] = {}
    name = None
    for word in _NOT_ROWS.sub(" ", text).split()[1:]:
        if word.startswith("#"):
            pieces.setdefault(name := word[1:], [])
        elif name is not None:
            pieces[name].append(word)
    rows = [(name, "".join(words)) for name, words in pieces.items()]
    if not rows:
        raise invalid(label, "mega", "it has no rows")
    count, width = (
        int(settings[name]) if re.fullmatch("[0-9]{1,18}", settings.get(name, "")) else found
        for name, found in (("nseqs", len(rows)), ("nsites", len(rows[0][1])))
    )
    if fault := size_fault(rows, count, width):
        raise invalid(label, "mega", fault)
    same = settings.get("identical") or settings.get("matchchar") or "."
    yield alignment_of(with_usual_marks(rows, settings.get("indel", ""), settings.get("missing", ""), same))
