"""Parses PHYLIP: interleaved or sequential, with names in a field of fixed width or ended by a blank.

The file does not say which, so each reading is tried against the sizes in its first line. Easel knows only fixed
widths, and cannot say what is wrong with a file whose layout it has to guess.
"""

import re
from collections.abc import Iterator

from .text_alignment import NamedRows, TextAlignment, alignment_of, invalid, size_fault

# Option letters may follow the sizes.
_SIZES = re.compile(r"^[ \t]*([-+]?[0-9]{1,18})[ \t]+([-+]?[0-9]{1,18})(?:[ \t]+[A-Za-z]{1,2})*[ \t]*$", re.MULTILINE)
_USUAL_WIDTH = 10
_NO_DIGITS = str.maketrans("", "", "0123456789")


def starts_like_phylip(text: str) -> bool:
    """Whether its first line gives the numbers of rows and columns."""
    return bool(_SIZES.match(text.lstrip()))


def phylip_alignments(text: str, label: str, format: str | None) -> Iterator[TextAlignment]:
    """Each data set in the text. `format` settles a file that fits both layouts."""
    _, *parts = _SIZES.split(text.lstrip())
    for count, width, body in zip(map(int, parts[::3]), map(int, parts[1::3]), parts[2::3], strict=True):
        if not (0 < count <= len(text) and 0 < width <= len(text)):
            raise invalid(label, "phylip", f"it announces {count} rows of {width} columns")
        lines = [line for line in body.split("\n") if line.strip()]
        yield alignment_of(_fitting_rows(lines, count, width, label, format), may_have_dittos=True)


def _fitting_rows(lines: list[str], count: int, width: int, label: str, format: str | None) -> NamedRows:
    # Padding shows where a field of another width ends.
    padded = {found.end() for line in lines[:50] if (found := re.search(r"\S  +(?=\S)", line[:200]))}
    closest, least_wrong = NamedRows(), None
    for field in None, _USUAL_WIDTH, *sorted(padded - {_USUAL_WIDTH}):
        readings = {"phylip": _interleaved(lines, count, field), "phylips": _sequential(lines, count, width, field)}
        fitting = {name: rows for name, rows in readings.items() if not size_fault(rows, count, width)}
        if len(fitting) == 2 and fitting["phylip"] != fitting["phylips"]:
            return fitting[format or _layout_by_indents(lines, count, label)]
        if fitting:
            return fitting.popitem()[1]
        for rows in readings.values():
            wrong = abs(len(rows) - count) * width + sum(abs(len(row) - width) for _, row in rows)  # symbols
            if least_wrong is None or wrong < least_wrong:
                closest, least_wrong = rows, wrong
    raise invalid(label, "phylip", size_fault(closest, count, width))


def _layout_by_indents(lines: list[str], count: int, label: str) -> str:
    """Lines without a name are often indented, and the first of them tells the layout."""
    first = next((number for number, line in enumerate(lines) if line[0].isspace()), 0)
    if first not in (1, count):
        raise invalid(label, "phylip", "it may be interleaved or sequential: give --informat phylip or phylips")
    return "phylips" if first == 1 else "phylip"


def _named(line: str, field: int | None) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1) if field is None else (line[:field], line[field:])
    return "_".join(name.split()), _symbols("".join(rest), field)


def _symbols(text: str, field: int | None) -> str:
    """Rows may be numbered. But where a blank ends the name, a number must count: it may be the name's end."""
    symbols = "".join(text.split())
    return symbols if field is None else symbols.translate(_NO_DIGITS)


def _interleaved(lines: list[str], count: int, field: int | None) -> NamedRows:
    rows = []
    for number, line in enumerate(lines[:count]):
        name, start = _named(line, field)
        later = lines[number + count :: count]
        if all(each.startswith(f"{name} ") for each in later):  # some programs repeat the names
            later = [each[len(name) :] for each in later]
        rows.append((name, start + _symbols("".join(later), field)))
    return rows


def _sequential(lines: list[str], count: int, width: int, field: int | None) -> NamedRows:
    rows, remaining = [], iter(lines)
    for line in remaining:
        name, start = _named(line, field)
        pieces, size = [start], len(start)
        while size < width and (line := next(remaining, "")):
            pieces.append(_symbols(line, field))
            size += len(pieces[-1])
        rows.append((name, "".join(pieces)))
    # PAML's files often end with remarks. Whatever could be a further row must not pass for one.
    return rows if any(len(row) == width for _, row in rows[count:]) else rows[:count]
