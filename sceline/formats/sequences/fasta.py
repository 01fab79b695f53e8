"""FASTA, split into records.

pyhmmer refuses gaps and Latin-1 headers, and pysam drops data silently after a line that starts with `@` or
`+`, so neither can read every ordinary file.
"""

import re
from collections.abc import Iterable, Iterator

from ..._errors import ScelineError
from ..._frozen import replace
from ...model.alphabet import INVALID, Alphabet
from ..records import Notes, Record, Records, batch_of
from ._fasta import scan

_HEADER_START = re.compile(r"(?:\A|\n)[ \t]*>")
_COMMENT = re.compile(r"^[ \t]*;.*", re.MULTILINE)
PREAMBLE = re.compile(r"(?:\s+|[;#].*(?:\n|\Z))*")


def fasta_records(text: str, label: str, line: int = 1) -> Iterator[Record]:
    """Split text that starts in the given line of its file. Only a PREAMBLE may stand before its first header."""
    first = _HEADER_START.search(text)
    assert first
    line += text.count("\n", 0, first.end())
    for entry in _HEADER_START.split(text[first.end() - 1 :])[1:]:
        header, _, letters = entry.partition("\n")
        words = header.partition("\x01")[0].split(maxsplit=1)
        if not words:
            raise ScelineError(f"{label}, line {line}: the header has no name")
        if ";" in letters:
            letters = _COMMENT.sub("", letters)
        yield Record(words[0], letters, words[1].rstrip() if len(words) > 1 else "", "", line + 1)
        line += entry.count("\n") + 1


def fasta_batches(
    pieces: Iterable[str],
    alphabet: Alphabet,
    notes: Notes,
    label: str,
    line: int = 1,
    longest: int | None = None,
    keep_gaps: bool = False,
) -> Iterator[Records]:
    """Code the pieces of a text that starts with a header, as about one batch per piece.

    A record of over `longest` symbols is spread over several batches.
    """
    table, resumed = alphabet.encoding.replace(bytes([alphabet.gap]), bytes([INVALID])), False
    for text, unfinished in _blocks(pieces, longest):
        if plain := scan(text.encode(), table):
            names, descriptions, codes, offsets, newlines = plain
            batch = Records(names, descriptions, [""] * len(names), codes, offsets)
        else:
            first, *others = fasta_records(text, label, line)
            batch, newlines = (
                batch_of([first._replace(resumed=resumed), *others], alphabet, notes, label, keep_gaps),
                text.count("\n"),
            )
        yield replace(batch, unfinished=unfinished)
        # A resumed record's header is repeated, in a line that the file does not have.
        line, resumed = line + newlines - unfinished, unfinished


def _blocks(pieces: Iterable[str], longest: int | None) -> Iterator[tuple[str, bool]]:
    """Texts that start with a header, each with whether its last record goes on in the next."""
    held: list[str] = []
    size = 0
    for piece in pieces:
        if cut := _last_header(piece, held):
            yield "".join([*held, piece[: cut - 1]]), False
            held, size, piece = [], 0, piece[cut - 1 :]
        held.append(piece)
        size += len(piece)
        if longest is not None and size > longest:
            done, rest = _split_record("".join(held))
            if done:
                yield done, True
            held, size = [rest], 0
    yield "".join(held), False


def _last_header(piece: str, held: list[str]) -> int:
    """One more than where the piece's last header line starts, or 0 if it has none to cut at."""
    mark = len(piece)
    while (mark := piece.rfind(">", 0, mark)) >= 0:
        start = piece.rfind("\n", 0, mark) + 1
        if not piece[start:mark].strip(" \t") and (start or (held and held[-1].endswith("\n"))):
            return start + 1
    return 0


def _split_record(text: str) -> tuple[str, str]:
    """Cut among the last record's residues, and give the rest its header again. No cut leaves the first empty."""
    *_, last = _HEADER_START.finditer(text)
    residues = text.find("\n", last.end()) + 1
    if not residues:
        return "", text
    cut = text.rfind("\n") + 1
    last_line = text[cut:].rstrip(" \t")
    if not last_line.lstrip(" \t").startswith(";"):
        # A residue goes with the rest, so that what follows it cannot pass for the start of a line.
        cut += max(len(last_line.rstrip(" \t>;")) - 1, 0)
    return text[:cut], text[last.end() - 1 : residues] + text[cut:]
