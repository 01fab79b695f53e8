"""An alignment as a parser found it, and the checks that the parsers share."""

from ..._errors import ScelineError
from ..._frozen import Frozen
from .ditto import spelled_out

Header = tuple[str, str, str]  # a row's name, description and accession
NamedRows = list[tuple[str, str]]


class TextAlignment(Frozen):
    """Rows of equal length, whose letters are still to be checked. An absent line or field is empty."""

    headers: list[Header]
    rows: list[str]
    name: str = ""
    accession: str = ""
    description: str = ""
    reference: str = ""  # the RF line
    structure: str = ""  # SS_cons
    mask: str = ""  # MM
    is_a2m: bool = False  # the RF line was made from the case of the letters
    may_have_dittos: bool = False  # the format does not settle whether a dot is a gap


def alignment_of(rows: NamedRows, may_have_dittos: bool = False) -> TextAlignment:
    """Of a format that has nothing but names and rows."""
    headers = [(name, "", "") for name, _ in rows]
    return TextAlignment(headers, [row for _, row in rows], may_have_dittos=may_have_dittos)


def invalid(label: str, format: str, fault: str) -> ScelineError:
    """The error for a damaged alignment in the input named `label`."""
    return ScelineError(f"{label} is not valid {format}: {fault}")


def size_fault(rows: NamedRows, count: int, width: int) -> str:
    """What keeps these from being `count` named rows of `width` columns; empty if nothing does."""
    for number, (name, row) in enumerate(rows, 1):
        if not name:
            return f"row {number} has no name"
        if len(row) != width:
            return f"row {name[:40]} has {len(row)} columns, not {width}"
    return f"it has {len(rows)} rows, not {count}" if len(rows) != count else ""


def with_usual_marks(rows: NamedRows, gap: str, missing: str, ditto: str) -> NamedRows:
    """Respell the symbols that a file declares for a gap, for missing data, and for "as in the first row"."""
    # A letter for missing data is N or X, which stays a residue.
    usual = {ord(own): mark for own, mark in ((gap, "-"), (missing, "?")) if len(own) == 1 and not own.isalpha()}
    if len(ditto) == 1 and ditto not in (gap, missing):
        rows = [(name, spelled_out(row, rows[0][1], ditto)) for name, row in rows]
    return [(name, row.translate(usual)) for name, row in rows]
