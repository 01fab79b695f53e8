"""Alignments in FASTA's layout: aligned FASTA, and A2M and A3M, whose lower case marks the inserts."""

import re
from itertools import pairwise

from ..._errors import ScelineError
from ..records import Record
from ..sequences.fasta import ANNOTATION_RECORDS, fasta_records
from .ditto import has_dittos
from .text_alignment import TextAlignment

_WITHOUT_A_SEED = "`sceline msa --model-out` makes a model of unaligned sequences"
_NO_INSERTS = str.maketrans("", "", "abcdefghijklmnopqrstuvwxyz.")


class UnalignedError(ScelineError):
    """The rows of a seed differ in length. It keeps the records, as standard input cannot be read again."""

    def __init__(self, label: str, evidence: str, records: list[Record]) -> None:
        super().__init__(f"{label}: the rows must be aligned first: {evidence}; {_WITHOUT_A_SEED}")
        self.label, self.records = label, records


def fasta_alignment(text: str, label: str, is_a2m: bool, hand: bool, literal: bool) -> TextAlignment:
    """Rows of equal length, with an RF line if the case marks the match columns.

    It does so where the rows allow it, if they are known to be A2M, or differ in length, or `hand` asks for it.
    For `literal`, see `parse_seed`.
    """
    records = [record for record in fasta_records(text, label) if record.name not in ANNOTATION_RECORDS]
    rows = ["".join(record.letters.split()) for record in records]
    if not any(rows):
        raise ScelineError(f"{label} holds no aligned residues")
    is_ragged = len(set(map(len, rows))) > 1
    if (is_a2m or is_ragged) and records[0].name.endswith("_consensus") and len(rows) > 1 and not literal:
        del records[0], rows[0]  # HH-suite adds it, and leaves it out of its own profiles
    headers = [(record.name, record.description, "") for record in records]
    if (is_a2m or is_ragged or hand) and (literal or not has_dittos(rows)):
        matches = [row.translate(_NO_INSERTS) for row in rows]
        if matches[0] and len(set(map(len, matches))) == 1:
            padded, reference = _with_inserts_padded(rows, matches)
            return TextAlignment(headers, padded, reference=reference, is_a2m=True)
        if is_a2m and is_ragged and matches[0]:
            raise UnalignedError(label, _first_difference(records, matches, "match columns"), records)
    if len(set(map(len, rows))) > 1:
        raise UnalignedError(label, _first_difference(records, rows, "columns"), records)
    return TextAlignment(headers, rows, may_have_dittos=True)


def _first_difference(records: list[Record], rows: list[str], what: str) -> str:
    other = next(number for number, row in enumerate(rows) if len(row) != len(rows[0]))
    return f"{records[other].name} has {len(rows[other])} {what}, and {records[0].name} has {len(rows[0])}"


def _with_inserts_padded(rows: list[str], matches: list[str]) -> tuple[list[str], str]:
    inserts = list(map(_inserts_of, rows))
    widths: dict[int, int] = {}
    for own in inserts:
        for site, letters in own.items():
            widths[site] = max(widths.get(site, 0), len(letters))
    spans = list(pairwise([0, *sorted(widths), len(matches[0])]))
    dots = {site: "." * width for site, width in widths.items()}

    def padded(columns: str, own: dict[int, str]) -> str:
        filled = dots | {site: letters.ljust(widths[site], ".") for site, letters in own.items()}
        return "".join([columns[start:site] + filled[site] for start, site in spans[:-1]]) + columns[spans[-1][0] :]

    return list(map(padded, matches, inserts)), padded("x" * len(matches[0]), {})


def _inserts_of(row: str) -> dict[int, str]:
    """By the number of match columns before each."""
    found, inserted = {}, 0
    for insert in re.finditer("[a-z][a-z]*", row.replace(".", "")):  # which is found much sooner than [a-z]+
        found[insert.start() - inserted] = insert[0]
        inserted += len(insert[0])
    return found
