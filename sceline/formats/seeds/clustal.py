"""Parses Clustal files, whichever aligner wrote them. Easel needs certain headers, and marks under each block."""

import re
from collections.abc import Iterator

from .text_alignment import TextAlignment, invalid

_HEADER = re.compile(
    r"(?!#)(?:(?:CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|T-COFFEE|MAFFT|PRANK|Kalign|Biopython)\b(?=.*\n[ \t]*\n)|CLUSTAL"
    r"|.*(?i:\bclustal ?[wxo2]?\b.*\b(?:format|alignment)|alignment in clustal|multiple (?:sequence )?alignment))"
)

Block = list[tuple[int, list[str]]]  # the number and the words of each line


def starts_like_clustal(text: str) -> bool:
    """Whether its first line is the header of an aligner's Clustal output."""
    return bool(_HEADER.match(text.lstrip()[:1000]))


def clustal_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Each alignment in a text whose first line is a header. Joined files repeat it."""
    header, blocks = "", list[Block]([[]])
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line.strip(".:* \t"):
            blocks += [[]] * bool(blocks[-1])
        elif not header:
            header = line
        elif line == header or (line.startswith("CLUSTAL ") and "alignment" in line):
            yield _assembled(blocks, header, label)
            header, blocks = line, [[]]
        else:
            blocks[-1].append((number, line.split()))
    yield _assembled(blocks, header, label)


def _assembled(blocks: list[Block], header: str, label: str) -> TextAlignment:
    if not (blocks := list(filter(None, blocks))):
        raise invalid(label, "clustal", "it has no rows")
    # Kalign keeps the descriptions. A name may repeat, as MAFFT cuts it short.
    titles = [words[:-1] if header.startswith("Kalign") else words[:1] for _, words in blocks[0]]
    pieces: list[list[str]] = []
    for block in blocks:
        if len(block) != len(titles):
            fault = f"the block at line {block[0][0]} has {len(block)} rows, and the first has {len(titles)}"
            raise invalid(label, "clustal", fault)
        pieces.append([])
        for (number, words), title in zip(block, titles, strict=True):
            if not title or words[: len(title)] != title:
                raise invalid(label, "clustal", f"line {number} does not go on with a row of the first block")
            pieces[-1].append("".join([word for word in words[len(title) :] if not word.isdecimal()]))
            if (own := len(pieces[-1][-1])) != (usual := len(pieces[-1][0])):
                raise invalid(label, "clustal", f"line {number} has {own} columns, and the line above has {usual}")
    headers = [(title[0], " ".join(title[1:]), "") for title in titles]
    return TextAlignment(headers, list(map("".join, zip(*pieces, strict=True))), may_have_dittos=True)
