"""FASTA, split into records.

pyhmmer refuses gaps and Latin-1 headers, and pysam drops data silently after a line that starts with `@` or
`+`, so neither can read every ordinary file.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from ..._errors import ScelineError
from ..._frozen import replace
from ..._notes import Notes, SequenceNote
from ...model.alphabet import INVALID, Alphabet
from ..records import Record, Records, batch_of
from ._fasta import scan

ALIGNED_FASTA = "afa", "a2m", "a3m"  # the formats in which gaps are expected
# A # before nothing but residues is more likely a slip than a comment. A // ends the records of hmmpgmd's clients.
_COMMENT = r"(?m)^[ \t]*(?:;.*|#(?![-A-Za-z._~*?]+[ \t]*$).*|//[ \t]*$)"
PREAMBLE = re.compile(r"(?:\s+|[;#].*(?:\n|\Z))*")
# HH-suite keeps annotation in records with these names.
ANNOTATION_RECORDS = {"ss_pred", "ss_conf", "ss_dssp", "sa_pred", "sa_dssp", "aa_pred", "aa_conf", "aa_dssp", "aa_astr"}


def after_preamble(text: str) -> str:
    """The text from its first line that is not blank or a comment."""
    preamble = PREAMBLE.match(text)
    assert preamble
    return text[preamble.end() :]


def fasta_records(text: str, label: str, line: int = 1) -> Iterator[Record]:
    """Split text that starts in the given line of its file. Only a PREAMBLE may stand before its first header."""
    counted = 0
    for start, stop in pairwise(chain(_headers(text), [len(text)])):
        line, counted = line + text.count("\n", counted, start), start
        header, _, letters = text[start + 1 : stop].partition("\n")
        words = header.partition("\x01")[0].split(maxsplit=1)
        if not words:
            raise ScelineError(f"{label}, line {line}: the header has no name")
        if ";" in letters or "#" in letters or "/" in letters:
            letters = re.sub(_COMMENT, "", letters)
        yield Record(words[0], letters, words[1].rstrip() if len(words) > 1 else "", "", line + 1)


def _headers(text: str) -> Iterator[int]:
    """Where each starts.

    As in HMMER, a header may follow residues in their line: joining files that lack a last newline puts it there.
    """
    start = 0
    while (mark := text.find(">", start)) >= 0:
        if not text[text.rfind("\n", 0, mark) + 1 : mark].lstrip(" \t").startswith((";", "#")):
            yield mark
        if not (start := text.find("\n", mark) + 1):
            return


def fasta_batches(
    pieces: Iterable[str],
    alphabet: Alphabet,
    notes: Notes,
    label: str,
    line: int = 1,
    longest: int | None = None,
    kept_gaps: str = "",
) -> Iterator[Records]:
    """Code the pieces of a text that starts with a header, as about one batch per piece.

    A record of over `longest` symbols is spread over several batches.
    """
    table, resumed = alphabet.encoding.replace(bytes([alphabet.gap]), bytes([INVALID])), False
    for text, unfinished in _blocks(pieces, longest):
        if (plain := scan(text.encode(), table)) and ANNOTATION_RECORDS.isdisjoint(plain[0]):
            names, descriptions, codes, offsets, newlines = plain
            yield Records(names, descriptions, [""] * len(names), codes, offsets, unfinished)
        else:
            first, *others = fasta_records(text, label, line)
            records, newlines = [replace(first, resumed=resumed), *others], text.count("\n")
            if batch := batch_of(without_annotation(records, notes), alphabet, notes, label, kept_gaps):
                yield replace(batch, unfinished=unfinished and records[-1].name not in ANNOTATION_RECORDS)
        # A resumed record's header is repeated, in a line that the file does not have.
        line, resumed = line + newlines - unfinished, unfinished


def without_annotation(records: Iterable[Record], notes: Notes) -> Iterator[Record]:
    """The records that are sequences, with a note for the others."""
    for record in records:
        if record.name not in ANNOTATION_RECORDS:
            yield record
        elif not record.resumed:
            notes.add(SequenceNote.ANNOTATION_ONLY, record.name)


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
    """One more than where the piece's last header starts, or 0 if it has none to cut at."""
    start = len(piece)
    while (mark := piece.rfind(">", 0, start)) >= 0:
        start = piece.rfind("\n", 0, mark) + 1
        if start or (held and held[-1].endswith("\n")):
            for header in _headers(piece[start : mark + 1]):
                return start + header + 1
    return 0


def _split_record(text: str) -> tuple[str, str]:
    """Cut among the last record's residues, and give the rest its header again. No cut leaves the first empty."""
    *_, last = _headers(text)
    residues = text.find("\n", last) + 1
    if not residues:
        return "", text
    cut = text.rfind("\n") + 1
    last_line = text[cut:].rstrip(" \t")
    if not last_line.lstrip(" \t").startswith((";", "#", "/")):
        # A residue goes with the rest, so that what follows it cannot pass for the start of a line.
        cut += max(len(last_line.rstrip(" \t;#/")) - 1, 0)
    return text[:cut], text[last:residues] + text[cut:]
