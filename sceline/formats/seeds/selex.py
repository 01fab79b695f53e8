"""Parses SELEX, and PSI-BLAST's format, which is a plain case of it.

Easel's parser reads freed memory in a file of over 4 MB, and takes a damaged file for another format.
"""

import re

from .text_alignment import TextAlignment, invalid

_ANNOTATION = "#=RF", "#=CS", "#=MM", "#=SS", "#=SA"
_LINE = re.compile(r"\s*(\S+)\s*")
_PLAIN_ROW = re.compile(r"\s*\S+\s+[-A-Za-z._~*?]+\s*")

Block = list[tuple[str, int, str, int]]  # of each line: its name, where its row starts, its text and its number


def looks_like_selex(text: str) -> bool:
    """Whether it has SELEX's annotation, or starts with lines of which at least half are a name and a row."""
    lines = [line.lstrip() for line in text.split("\n", 200)[:200] if line.strip()]
    rows = [bool(_PLAIN_ROW.fullmatch(line)) for line in lines if not line.startswith("#")]
    return any(line.startswith(_ANNOTATION) for line in lines) or 0 < len(rows) <= 2 * sum(rows)


def selex_alignment(text: str, label: str, is_declared: bool, is_psiblast: bool = False) -> TextAlignment:
    """The one alignment in the text.

    A blank in a row is a gap, and so is the rest of a short line, if the file `is_declared` to be SELEX or has its
    annotation. In any other file they are more likely damage.
    """
    format, blocks = "psiblast" if is_psiblast else "selex", _blocks(text)
    names = [name for name, *_ in blocks[0]] if blocks else []
    pieces: list[list[str]] = []
    for block in blocks:
        if names != [name for name, *_ in block]:
            fault = f"block {len(pieces) + 1} has other rows than the first, from line {block[0][3]} on"
            raise invalid(label, format, fault)
        if not (is_declared or set(names) & set(_ANNOTATION)):
            if fault := _irregularity(block):
                raise invalid(label, format, f"{fault}; --informat selex reads what is missing as gaps")
            pieces.append([line[start:] for _, start, line, _ in block])
            continue
        spans = [(start, len(line)) for _, start, line, _ in block if start < len(line)]
        left, right = min((span[0] for span in spans), default=0), max((span[1] for span in spans), default=0)
        pieces.append([line[start:].rjust(len(line)).ljust(right)[left:right] for _, start, line, _ in block])
    lines = [(name, re.sub(r"\s", ".", "".join(row))) for name, *row in zip(names, *pieces, strict=True)]
    headers = [(name, "", "") for name, _ in lines if name not in _ANNOTATION]
    rows = [row for name, row in lines if name not in _ANNOTATION]
    if not rows or not rows[0]:
        raise invalid(label, format, "it has no rows")
    if not all(row.isascii() and row.isprintable() for _, row in lines):
        raise invalid(label, format, "a row or an annotation line holds a symbol that is not ASCII")
    reference, structure, mask = (dict(lines).get(tag, "") for tag in ("#=RF", "#=CS", "#=MM"))
    if is_psiblast:
        reference = "".join(".x"[any(map(str.isupper, column))] for column in zip(*rows, strict=True))
    return TextAlignment(headers, rows, reference=reference, structure=structure, mask=mask)


def _irregularity(block: Block) -> str:
    usual = len(block[0][2]) - block[0][1]
    for name, start, line, number in block:
        if len(line.split()) > 2:
            return f"line {number} has blanks in row {name[:40]}"
        if len(line) - start != usual:
            return f"line {number} has {len(line) - start} columns of row {name[:40]}, and the line above has {usual}"
    return ""


def _blocks(text: str) -> list[Block]:
    blocks: list[Block] = [[]]
    for number, line in enumerate(map(str.rstrip, text.split("\n")), 1):
        if not (found := _LINE.match(line)):
            blocks.append([])
        elif found[1] in _ANNOTATION or not found[1].startswith("#"):
            blocks[-1].append((found[1], found.end(), line, number))
    return list(filter(None, blocks))
