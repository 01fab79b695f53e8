"""Parses FASTA.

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
from ._fasta import parse_plain_fasta

ALIGNED_FASTA = "afa", "a2m", "a3m"  # the formats in which gaps are expected
# A # before nothing but residues is more likely a slip than a comment. A // ends the records of hmmpgmd's clients.
_COMMENT = r"(?m)^[ \t]*(?:;.*|#(?![-A-Za-z._~*?]+[ \t]*$).*|//[ \t]*$)"
# The blank lines and comments that may come before the first header.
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
    counted = 0  # the newlines before this position are counted in `line`
    for start, stop in pairwise(chain(_header_starts(text), [len(text)])):
        line += text.count("\n", counted, start)
        counted = start
        header, _, letters = text[start + 1 : stop].partition("\n")
        words = header.partition("\x01")[0].split(maxsplit=1)  # NCBI joins the headers of equal sequences with Ctrl-A
        if not words:
            raise ScelineError(f"{label}, line {line}: the header has no name")
        if ";" in letters or "#" in letters or "/" in letters:
            letters = re.sub(_COMMENT, "", letters)
        structure = ""
        if "(" in letters or "[" in letters or "<" in letters:
            from .vienna import split_structure

            letters, structure = split_structure(letters)
        description = words[1].rstrip() if len(words) > 1 else ""
        yield Record(words[0], letters, description, line=line + 1, structure=structure)


def _header_starts(text: str) -> Iterator[int]:
    """The position of each header's `>`. One in a comment line does not count, nor one that closes a `<`.

    As in HMMER, a header may follow residues in their line: joining files that lack a last newline puts it there.
    """
    start = 0
    while (mark := text.find(">", start)) >= 0:
        line_start = text.rfind("\n", 0, mark) + 1
        before = text[line_start:mark]
        if not before.lstrip(" \t").startswith((";", "#")) and "<" not in before:
            yield mark
        newline = text.find("\n", mark)
        if newline < 0:
            return
        start = newline + 1


def fasta_batches(
    pieces: Iterable[str],
    alphabet: Alphabet,
    notes: Notes,
    label: str,
    line: int = 1,
    longest: int | None = None,
    kept_gaps: str = "",
) -> Iterator[Records]:
    """Parse and code the pieces of a text that starts with a header in the given line, as about one batch per piece.

    A record of over `longest` symbols is spread over several batches. For `kept_gaps`, see `records.batches`.
    """
    # Gaps need a note, so the compiled parser must leave text that has any to `fasta_records`.
    residues_only = alphabet.encoding.replace(bytes([alphabet.gap]), bytes([INVALID]))
    resumed = False
    for text, unfinished in _blocks_of_records(pieces, longest):
        plain = parse_plain_fasta(text.encode(), residues_only)
        if plain and ANNOTATION_RECORDS.isdisjoint(plain[0]):  # no record has such a name
            names, descriptions, codes, offsets, newlines = plain
            accessions = [""] * len(names)
            yield Records(names, descriptions, accessions, codes=codes, offsets=offsets, unfinished=unfinished)
        else:
            newlines = text.count("\n")
            records = list(fasta_records(text, label, line))
            records[0] = replace(records[0], resumed=resumed)
            if batch := batch_of(without_annotation(records, notes), alphabet, notes, label, kept_gaps):
                yield replace(batch, unfinished=unfinished and records[-1].name not in ANNOTATION_RECORDS)
        line += newlines
        if unfinished:
            line -= 1  # the next block repeats the header, in a line that the file does not have
        resumed = unfinished


def without_annotation(records: Iterable[Record], notes: Notes) -> Iterator[Record]:
    """Leave out the records that hold HH-suite's annotation, with a note."""
    for record in records:
        if record.name not in ANNOTATION_RECORDS:
            yield record
        elif not record.resumed:
            notes.add(SequenceNote.ANNOTATION_ONLY, record.name)


def _blocks_of_records(pieces: Iterable[str], longest: int | None) -> Iterator[tuple[str, bool]]:
    """Regroup the pieces as texts that start with a header, each with whether its last record goes on in the next."""
    pending: list[str] = []
    size = 0
    for piece in pieces:
        follows_newline = bool(pending) and pending[-1].endswith("\n")
        cut = _last_header_start(piece, follows_newline)
        if cut is not None:
            yield "".join([*pending, piece[:cut]]), False
            pending = []
            size = 0
            piece = piece[cut:]
        pending.append(piece)
        size += len(piece)
        if longest is not None and size > longest:
            done, rest = _split_last_record("".join(pending))
            if done:
                yield done, True
            pending = [rest]
            size = 0
    yield "".join(pending), False


def _last_header_start(piece: str, follows_newline: bool) -> int | None:
    """Where the piece's last header starts, or None if it has none to cut at.

    The piece's first line counts only if it `follows_newline`: else it may be the rest of a header or a comment.
    """
    line_start = len(piece)
    while (mark := piece.rfind(">", 0, line_start)) >= 0:
        line_start = piece.rfind("\n", 0, mark) + 1
        if line_start > 0 or follows_newline:
            offset = next(_header_starts(piece[line_start : mark + 1]), None)
            if offset is not None:
                return line_start + offset
    return None


def _split_last_record(text: str) -> tuple[str, str]:
    """Cut the text among its last record's residues, and repeat that record's header before the second part.

    If the header itself is not yet complete, the first part is empty.
    """
    *_, header_start = _header_starts(text)
    header_stop = text.find("\n", header_start) + 1
    if not header_stop:
        return "", text
    cut = text.rfind("\n") + 1
    last_line = text[cut:].rstrip(" \t")
    if not last_line.lstrip(" \t").startswith((";", "#", "/")):
        # A residue goes with the second part, so that what follows it cannot pass for the start of a line.
        cut += max(len(last_line.rstrip(" \t;#/")) - 1, 0)
    return text[:cut], text[header_start:header_stop] + text[cut:]
