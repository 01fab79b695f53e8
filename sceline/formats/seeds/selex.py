"""Parses SELEX, and PSI-BLAST's format, which is a plain case of it.

Easel's parser reads freed memory in a file of over 4 MB, and takes a damaged file for another format.
"""

import re

from .text_alignment import MAX_QUOTED_NAME_CHARS, NamedRows, TextAlignment, format_error

_ANNOTATION_TAGS = "#=RF", "#=CS", "#=MM", "#=SS", "#=SA"
_NAME = re.compile(r"\s*(\S+)\s*")
_PLAIN_ROW = re.compile(r"\s*\S+\s+[-A-Za-z._~*?]+\s*")
_MAX_PROBED_LINES = 200


class _Line:
    """A row's line, or an annotation line. A file may have millions, and a Frozen takes longer to make."""

    __slots__ = "name", "number", "start", "symbols"

    def __init__(self, number: int, name: str, start: int, symbols: str) -> None:
        self.number = number  # in the file, from 1
        self.name = name
        self.start = start  # where the symbols start in the line
        self.symbols = symbols


Block = list[_Line]


def looks_like_selex(text: str) -> bool:
    """Whether the text has SELEX's annotation, or starts with lines of which at least half are a name and a row."""
    probed = text.split("\n", _MAX_PROBED_LINES)[:_MAX_PROBED_LINES]
    lines = [line.lstrip() for line in probed if line.strip()]
    if any(line.startswith(_ANNOTATION_TAGS) for line in lines):
        return True
    is_row = [bool(_PLAIN_ROW.fullmatch(line)) for line in lines if not line.startswith("#")]
    return any(is_row) and sum(is_row) >= len(is_row) / 2


def selex_alignment(text: str, label: str, is_declared: bool, is_psiblast: bool = False) -> TextAlignment:
    """Parse the one alignment in the text.

    A blank in a row is a gap, and so is the rest of a short line, if the file `is_declared` to be SELEX or has its
    annotation. In any other file they are more likely damage.
    """
    format = "psiblast" if is_psiblast else "selex"
    lines = _join_blocks(_split_blocks(text), is_declared, label, format)
    headers = [(name, "", "") for name, _ in lines if name not in _ANNOTATION_TAGS]
    rows = [symbols for name, symbols in lines if name not in _ANNOTATION_TAGS]
    if not rows or not rows[0]:
        raise format_error(label, format, "it has no rows")
    if not all(symbols.isascii() and symbols.isprintable() for _, symbols in lines):
        raise format_error(label, format, "a row or an annotation line holds a symbol that is not ASCII")
    by_name = dict(lines)
    reference = _upper_case_columns(rows) if is_psiblast else by_name.get("#=RF", "")
    return TextAlignment(
        headers, rows, reference=reference, structure=by_name.get("#=CS", ""), mask=by_name.get("#=MM", "")
    )


def _split_blocks(text: str) -> list[Block]:
    """The blocks between the blank lines, without the comments."""
    blocks: list[Block] = [[]]
    for number, line in enumerate(map(str.rstrip, text.split("\n")), 1):
        found = _NAME.match(line)
        if not found:
            blocks.append([])
            continue
        name, start = found[1], found.end()
        if name in _ANNOTATION_TAGS or not name.startswith("#"):
            blocks[-1].append(_Line(number, name, start, line[start:]))
    return [block for block in blocks if block]


def _join_blocks(blocks: list[Block], is_declared: bool, label: str, format: str) -> NamedRows:
    """The whole of each row and annotation line, with dots for its blanks."""
    names = [line.name for line in blocks[0]] if blocks else []
    blanks_are_gaps = is_declared or not set(names).isdisjoint(_ANNOTATION_TAGS)
    pieces_by_block: list[list[str]] = []
    for number, block in enumerate(blocks, 1):
        if names != [line.name for line in block]:
            fault = f"block {number} has other rows than the first, from line {block[0].number} on"
            raise format_error(label, format, fault)
        if blanks_are_gaps:
            pieces_by_block.append(_padded_with_blanks(block))
        elif fault := _irregularity(block):
            raise format_error(label, format, f"{fault}; --informat selex reads what is missing as gaps")
        else:
            pieces_by_block.append([line.symbols for line in block])
    return [(name, re.sub(r"\s", ".", "".join(pieces))) for name, *pieces in zip(names, *pieces_by_block, strict=True)]


def _padded_with_blanks(block: Block) -> list[str]:
    """Each line's symbols, with blanks that extend them from the block's leftmost symbol to its rightmost."""
    filled = [line for line in block if line.symbols]
    left = min((line.start for line in filled), default=0)
    right = max((line.start + len(line.symbols) for line in filled), default=0)
    return [(" " * line.start + line.symbols).ljust(right)[left:right] for line in block]


def _irregularity(block: Block) -> str:
    """The fault of the first line that has blanks in its row or differs in width, or an empty string if none does."""
    width = len(block[0].symbols)
    for line in block:
        name = line.name[:MAX_QUOTED_NAME_CHARS]
        if len(line.symbols.split()) > 1:
            return f"line {line.number} has blanks in row {name}"
        if len(line.symbols) != width:
            return f"line {line.number} has {len(line.symbols)} columns of row {name}, and the line above has {width}"
    return ""


def _upper_case_columns(rows: list[str]) -> str:
    """An RF line that marks each column with an upper-case letter, which is how PSI-BLAST's format shows a match."""
    return "".join("x" if any(map(str.isupper, column)) else "." for column in zip(*rows, strict=True))
