"""Parses alignments in FASTA's layout: aligned FASTA, and A2M and A3M, whose lower case marks the inserts."""

import re
from itertools import pairwise

from ..._errors import ScelineError
from ..records import Record
from ..sequences.fasta import ANNOTATION_RECORDS, fasta_records
from .ditto import has_dittos
from .row_structures import consensus_structure, without_unfolded_structures
from .text_alignment import TextAlignment

_UNALIGNED_ADVICE = "`sceline msa --model-out` makes a model of unaligned sequences"
_DROP_INSERTS = str.maketrans("", "", "abcdefghijklmnopqrstuvwxyz.")


class UnalignedError(ScelineError):
    """The rows of a seed differ in length. It keeps the records, as standard input cannot be read again."""

    def __init__(self, label: str, evidence: str, records: list[Record]) -> None:
        super().__init__(f"{label}: the rows must be aligned first: {evidence}; {_UNALIGNED_ADVICE}")
        self.label = label
        self.records = records


def fasta_alignment(text: str, label: str, *, is_a2m: bool, hand: bool, literal: bool) -> TextAlignment:
    """Parse aligned FASTA, A2M or A3M into rows of equal length, with an RF line if the case marks the match columns.

    The case is taken to do so if the rows allow it, and either are known to be A2M, or differ in length, or `hand` asks
    for it. With `literal`, a dot is always a gap and a consensus row is kept, as they are for hmmbuild.
    """
    records = [record for record in fasta_records(text, label) if record.name not in ANNOTATION_RECORDS]
    rows = ["".join(record.letters.split()) for record in records]
    if not any(rows):
        raise ScelineError(f"{label} holds no aligned residues")
    rows = without_unfolded_structures(records, rows)
    is_ragged = _differ_in_length(rows)
    if (is_a2m or is_ragged) and records[0].name.endswith("_consensus") and len(rows) > 1 and not literal:
        del records[0], rows[0]  # HH-suite adds it, and leaves it out of its own profiles
    headers = [(record.name, record.description, "") for record in records]
    if (is_a2m or is_ragged or hand) and (literal or not has_dittos(rows)):
        matches = [row.translate(_DROP_INSERTS) for row in rows]
        if matches[0] and not _differ_in_length(matches):
            padded, reference = _with_inserts_padded(rows, matches)
            structure = consensus_structure(records, padded, label)
            return TextAlignment(headers, padded, reference=reference, structure=structure, is_a2m=True)
        if is_a2m and is_ragged and matches[0]:
            raise UnalignedError(label, _first_difference(records, matches, "match columns"), records)
    if _differ_in_length(rows):  # asked anew, as the consensus row may be gone
        raise UnalignedError(label, _first_difference(records, rows, "columns"), records)
    return TextAlignment(headers, rows, structure=consensus_structure(records, rows, label), may_have_dittos=True)


def _differ_in_length(rows: list[str]) -> bool:
    return len(set(map(len, rows))) > 1


def _first_difference(records: list[Record], rows: list[str], unit: str) -> str:
    """For an error: the first row whose length is not that of the first."""
    other = next(number for number, row in enumerate(rows) if len(row) != len(rows[0]))
    return f"{records[other].name} has {len(rows[other])} {unit}, and {records[0].name} has {len(rows[0])}"


def _with_inserts_padded(rows: list[str], matches: list[str]) -> tuple[list[str], str]:
    """The rows with their inserts padded by dots, and the RF line. `matches` has each row without its inserts."""
    inserts_by_row = list(map(_inserts_by_zone, rows))
    widths: dict[int, int] = {}  # of the zones that have an insert
    for inserts in inserts_by_row:
        for zone, letters in inserts.items():
            widths[zone] = max(widths.get(zone, 0), len(letters))
    empty_zones = {zone: "." * width for zone, width in widths.items()}
    # Those zones cut the match columns into spans, each of which ends at a zone, but for the last.
    cuts = [0, *sorted(widths)]
    spans = list(pairwise(cuts))

    def padded(columns: str, inserts: dict[int, str]) -> str:
        zones = empty_zones | {zone: letters.ljust(widths[zone], ".") for zone, letters in inserts.items()}
        return "".join([columns[start:zone] + zones[zone] for start, zone in spans]) + columns[cuts[-1] :]

    return list(map(padded, matches, inserts_by_row, strict=True)), padded("x" * len(matches[0]), {})


def _inserts_by_zone(row: str) -> dict[int, str]:
    """The row's runs of lower-case letters, by their zone, which is the number of match columns before them."""
    inserts = {}
    inserted = 0
    for run in re.finditer("[a-z][a-z]*", row.replace(".", "")):  # this pattern is found much sooner than [a-z]+
        inserts[run.start() - inserted] = run[0]
        inserted += len(run[0])
    return inserts
