"""Parses GCG's MSF."""

import re
from collections import deque
from collections.abc import Iterator

from .text_alignment import MAX_QUOTED_TEXT_CHARS, SIZE_PATTERN, TextAlignment, format_error

_START = re.compile(r"\A\s*(?:!![AN]A_MULTIPLE_ALIGNMENT|PileUp\b)|\bMSF: *\d+\s.*\.\.[ \t]*$", re.MULTILINE)
_NAME = re.compile(rf"^[ \t]*Name:[ \t]*(\S.*?)(?:[ \t]oo)?[ \t]+Len:[ \t]*({SIZE_PATTERN})", re.MULTILINE)
_DIVIDER = re.compile(r"^[ \t]*//[ \t]*$", re.MULTILINE)
_AS_DASHES = str.maketrans(".~", "--")
_MAX_PROBED_CHARS = 20_000


def starts_like_msf(text: str) -> bool:
    """Whether the text has MSF's header, which may follow free text."""
    return bool(_START.search(text[:_MAX_PROBED_CHARS]))


def msf_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Yield the one alignment in the text. Its checksums are ignored, as many programs write zeros."""
    header, *bodies = _DIVIDER.split(text)
    name_lines = _NAME.findall(header)
    if len(bodies) != 1 or not name_lines:
        raise format_error(label, "msf", "it must have a list of Name: lines, and then one // line")
    titles = [title.split() or ["?"] for title, _ in name_lines]  # the words of each row's name and description
    lengths = [int(length) for _, length in name_lines]
    rows = _read_rows(bodies[0], titles, label, first_line=header.count("\n") + 1)
    width = max(map(len, rows))
    for title, length, row in zip(titles, lengths, rows, strict=True):
        # GCG's short rows simply end, and Kalign announces too few columns.
        if len(row) != length and not length < len(row) == width:
            fault = f"row {title[0]} has {len(row)} columns, not the {length} that are announced"
            raise format_error(label, "msf", fault)
    headers = [(name, " ".join(description), "") for name, *description in titles]
    yield TextAlignment(headers, [row.ljust(width, "-") for row in rows])


def _read_rows(body: str, titles: list[list[str]], label: str, first_line: int) -> list[str]:
    """Join each row's pieces from the blocks that follow the // line."""
    rows_by_name: dict[str, deque[int]] = {}  # rows of the same name take turns
    for row, title in enumerate(titles):
        rows_by_name.setdefault(title[0], deque()).append(row)
    pieces_by_row: list[list[str]] = [[] for _ in titles]
    for line, words in enumerate(map(str.split, body.split("\n")), first_line):
        if all(map(str.isdecimal, words)):  # blank, or a ruler
            continue
        name = words[0]
        if name not in rows_by_name:
            fault = f"line {line} starts with {name[:MAX_QUOTED_TEXT_CHARS]!r}, which no Name: line lists"
            raise format_error(label, "msf", fault)
        row = rows_by_name[name][0]
        rows_by_name[name].rotate(-1)
        title = titles[row]
        title_words = len(title) if words[: len(title)] == title else 1
        pieces_by_row[row] += words[title_words:]
    return ["".join(pieces).translate(_AS_DASHES) for pieces in pieces_by_row]
