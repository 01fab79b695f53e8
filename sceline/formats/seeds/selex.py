"""Parses SELEX. Easel's parser reads freed memory in a file of over 4 MB."""

import re

from ..._errors import ScelineError

_ANNOTATION = "#=RF", "#=CS", "#=MM", "#=SS", "#=SA"
_LINE = re.compile(r"\s*(\S+)\s*")


def parse_selex(text: str, label: str) -> tuple[list[tuple[str, str]], dict[str, str]]:
    """The names and rows, and the annotation lines by tag. A blank in a row is a gap."""
    names: list[str] = []
    pieces: list[list[str]] = []
    for block in _blocks(text):
        names = names or [name for name, _, _ in block]
        if names != [name for name, _, _ in block]:
            raise ScelineError(f"{label} is not valid selex: block {len(pieces) + 1} has other rows than the first")
        spans = [(start, len(line)) for _, start, line in block if start < len(line)]
        left, right = min((span[0] for span in spans), default=0), max((span[1] for span in spans), default=0)
        pieces.append([line[start:].rjust(len(line)).ljust(right)[left:right] for _, start, line in block])
    lines = [(name, re.sub(r"\s", ".", "".join(row))) for name, *row in zip(names, *pieces, strict=True)]
    rows = [(name, row) for name, row in lines if name not in _ANNOTATION]
    if not rows or not rows[0][1]:
        raise ScelineError(f"{label} is not valid selex: it has no rows")
    return rows, {name: row for name, row in lines if name in _ANNOTATION}


def _blocks(text: str) -> list[list[tuple[str, int, str]]]:
    """Of each line, its name, where its row starts, and the line."""
    blocks: list[list[tuple[str, int, str]]] = [[]]
    for line in map(str.rstrip, text.split("\n")):
        if not (found := _LINE.match(line)):
            blocks.append([])
        elif found[1] in _ANNOTATION or not found[1].startswith("#"):
            blocks[-1].append((found[1], found.end(), line))
    return list(filter(None, blocks))
