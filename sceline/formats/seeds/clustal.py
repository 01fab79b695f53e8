"""Parses Clustal files, whichever aligner wrote them. Easel needs certain headers, and marks under each block."""

import re
from collections.abc import Iterator

from .text_alignment import TextAlignment, format_error

# An aligner's name before a blank line; or CLUSTAL; or a line that speaks of Clustal's format or of an alignment.
_HEADER = re.compile(
    r"(?!#)(?:(?:CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|T-COFFEE|MAFFT|PRANK|Kalign|Biopython)\b(?=.*\n[ \t]*\n)|CLUSTAL"
    r"|.*(?i:\bclustal ?[wxo2]?\b.*\b(?:format|alignment)|alignment in clustal|multiple (?:sequence )?alignment))"
)
_MAX_PROBED_CHARS = 1000

Block = list[tuple[int, list[str]]]  # the number and the words of each line


def starts_like_clustal(text: str) -> bool:
    """Whether the text's first line is the header of an aligner's Clustal output."""
    return bool(_HEADER.match(text.lstrip()[:_MAX_PROBED_CHARS]))


def clustal_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Yield each alignment in a text whose first line is a header. Joined files repeat it."""
    header = ""
    blocks: list[Block] = [[]]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line.strip(".:* \t"):  # blank, or the conservation marks under a block
            if blocks[-1]:
                blocks.append([])
        elif not header:
            header = line
        elif line == header or (line.startswith("CLUSTAL ") and "alignment" in line):
            yield _join_blocks(blocks, header, label)
            header = line
            blocks = [[]]
        else:
            blocks[-1].append((number, line.split()))
    yield _join_blocks(blocks, header, label)


def _join_blocks(blocks: list[Block], header: str, label: str) -> TextAlignment:
    blocks = [block for block in blocks if block]
    if not blocks:
        raise format_error(label, "clustal", "it has no rows")
    # A row's title is its name, and for Kalign its description too. A name may repeat, as MAFFT cuts it short.
    titles = [words[:-1] if header.startswith("Kalign") else words[:1] for _, words in blocks[0]]
    pieces_by_block = [_row_pieces(block, titles, label) for block in blocks]
    headers = [(name, " ".join(description), "") for name, *description in titles]
    rows = ["".join(pieces) for pieces in zip(*pieces_by_block, strict=True)]
    return TextAlignment(headers, rows, may_have_dittos=True)


def _row_pieces(block: Block, titles: list[list[str]], label: str) -> list[str]:
    """The symbols that each row has in this block, without its title and any residue numbers."""
    if len(block) != len(titles):
        first_line, _ = block[0]
        fault = f"the block at line {first_line} has {len(block)} rows, and the first has {len(titles)}"
        raise format_error(label, "clustal", fault)
    pieces: list[str] = []
    for (number, words), title in zip(block, titles, strict=True):
        if not title or words[: len(title)] != title:
            raise format_error(label, "clustal", f"line {number} does not go on with a row of the first block")
        piece = "".join([word for word in words[len(title) :] if not word.isdecimal()])
        if pieces and len(piece) != len(pieces[0]):
            fault = f"line {number} has {len(piece)} columns, and the line above has {len(pieces[0])}"
            raise format_error(label, "clustal", fault)
        pieces.append(piece)
    return pieces
