"""Parses GCG's MSF."""

import re
from collections import deque
from collections.abc import Iterator

from .text_alignment import TextAlignment, invalid

_START = re.compile(r"\A\s*(?:!![AN]A_MULTIPLE_ALIGNMENT|PileUp\b)|\bMSF: *\d+\s.*\.\.[ \t]*$", re.MULTILINE)
_NAME = re.compile(r"^[ \t]*Name:[ \t]*(\S.*?)(?:[ \t]oo)?[ \t]+Len:[ \t]*([0-9]{1,18})", re.MULTILINE)
_DIVIDER = re.compile(r"^[ \t]*//[ \t]*$", re.MULTILINE)
_GAPS = str.maketrans(".~", "--")


def starts_like_msf(text: str) -> bool:
    """Whether it has MSF's header, which may follow free text."""
    return bool(_START.search(text[:20_000]))


def msf_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """The one alignment in the text. Its checksums are ignored, as many programs write zeros."""
    header, *bodies = _DIVIDER.split(text)
    listed = [(title.split() or ["?"], int(length)) for title, length in _NAME.findall(header)]
    if len(bodies) != 1 or not listed:
        raise invalid(label, "msf", "it must have a list of Name: lines, and then one // line")
    turns: dict[str, deque[int]] = {}  # rows of the same name take turns
    for number, (title, _) in enumerate(listed):
        turns.setdefault(title[0], deque()).append(number)
    pieces: list[list[str]] = [[] for _ in listed]
    for line, words in enumerate(map(str.split, bodies[0].split("\n")), header.count("\n") + 1):
        if all(map(str.isdecimal, words)):  # blank, or a ruler
            continue
        if words[0] not in turns:
            raise invalid(label, "msf", f"line {line} starts with {words[0][:30]!r}, which no Name: line lists")
        number = turns[words[0]][0]
        turns[words[0]].rotate(-1)
        title = listed[number][0]
        pieces[number] += words[len(title) if words[: len(title)] == title else 1 :]
    rows = ["".join(own).translate(_GAPS) for own in pieces]
    width = max(map(len, rows))
    for (title, length), row in zip(listed, rows, strict=True):
        # GCG's short rows simply end, and Kalign announces too few columns.
        if len(row) != length and not length < len(row) == width:
            raise invalid(label, "msf", f"row {title[0]} has {len(row)} columns, not the {length} that are announced")
    headers = [(title[0], " ".join(title[1:]), "") for title, _ in listed]
    yield TextAlignment(headers, [row.ljust(width, "-") for row in rows])
