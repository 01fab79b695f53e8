"""An alignment as a parser found it, and the checks that the parsers share."""

from ..._errors import ScelineError
from ..._frozen import Frozen
from .ditto import expand_dittos

Header = tuple[str, str, str]  # a row's name, description and accession
NamedRows = list[tuple[str, str]]  # each row's name and symbols

MAX_QUOTED_NAME_CHARS = 40  # in an error
MAX_QUOTED_TEXT_CHARS = 30  # of text that could not be parsed, in an error
SIZE_PATTERN = "[0-9]{1,18}"  # a number of rows or columns that a file declares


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
    may_have_dittos: bool = False  # the format does not settle whether a dot is a gap or "as in the first row"


def from_named_rows(rows: NamedRows, may_have_dittos: bool = False) -> TextAlignment:
    """Make the alignment for a format that has nothing but names and rows."""
    headers = [(name, "", "") for name, _ in rows]
    return TextAlignment(headers, [row for _, row in rows], may_have_dittos=may_have_dittos)


def format_error(label: str, format: str, fault: str) -> ScelineError:
    """The error for a damaged alignment in the input named `label`."""
    return ScelineError(f"{label} is not valid {format}: {fault}")


def size_fault(rows: NamedRows, count: int, width: int) -> str:
    """The reason why these are not `count` named rows of `width` columns, or an empty string if they are."""
    for number, (name, row) in enumerate(rows, 1):
        if not name:
            return f"row {number} has no name"
        if len(row) != width:
            return f"row {name[:MAX_QUOTED_NAME_CHARS]} has {len(row)} columns, not {width}"
    return f"it has {len(rows)} rows, not {count}" if len(rows) != count else ""


def with_standard_symbols(rows: NamedRows, gap: str, missing: str, ditto: str) -> NamedRows:
    """Respell the symbols that a file declares for a gap, for missing data, and for "as in the first row"."""
    translation = {}
    for declared, standard in (gap, "-"), (missing, "?"):
        if len(declared) == 1 and not declared.isalpha():  # a letter for missing data is N or X, which stays a residue
            translation[ord(declared)] = standard
    if rows and len(ditto) == 1 and ditto not in (gap, missing):
        _, first_row = rows[0]
        rows = [(name, expand_dittos(row, first_row, ditto)) for name, row in rows]
    return [(name, row.translate(translation)) for name, row in rows]
