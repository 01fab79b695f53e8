"""Parses PHYLIP: interleaved or sequential, with names in a field of fixed width or ended by a blank.

The file does not say which, so each reading is tried against the sizes in its first line. Easel knows only fixed
widths, and cannot say what is wrong with a file whose layout it has to guess.
"""

import re
from collections.abc import Iterator

from .text_alignment import SIZE_PATTERN, NamedRows, TextAlignment, format_error, from_named_rows, size_fault

# Option letters may follow the sizes.
_SIZES = re.compile(
    rf"^[ \t]*([-+]?{SIZE_PATTERN})[ \t]+([-+]?{SIZE_PATTERN})(?:[ \t]+[A-Za-z]{{1,2}})*[ \t]*$", re.MULTILINE
)
_STANDARD_NAME_WIDTH = 10
# Other widths of the name field are looked for in the first symbols of the first lines.
_MAX_PROBED_LINES = 50
_MAX_PROBED_CHARS = 200
_DROP_DIGITS = str.maketrans("", "", "0123456789")


def starts_like_phylip(text: str) -> bool:
    """Whether the text's first line gives the numbers of rows and columns."""
    return bool(_SIZES.match(text.lstrip()))


def phylip_alignments(text: str, label: str, format: str | None) -> Iterator[TextAlignment]:
    """Yield each data set in the text. `format` settles a file that fits both layouts."""
    _, *parts = _SIZES.split(text.lstrip())
    counts, widths, bodies = parts[::3], parts[1::3], parts[2::3]
    for count, width, body in zip(map(int, counts), map(int, widths), bodies, strict=True):
        if not (0 < count <= len(text) and 0 < width <= len(text)):
            raise format_error(label, "phylip", f"it announces {count} rows of {width} columns")
        lines = [line for line in body.split("\n") if line.strip()]
        yield from_named_rows(_fitting_rows(lines, count, width, label, format), may_have_dittos=True)


def _fitting_rows(lines: list[str], count: int, width: int, label: str, format: str | None) -> NamedRows:
    """The first reading of the lines that gives `count` rows of `width` columns. The error describes the closest."""
    closest: NamedRows = []
    closest_misfit = None
    for name_width in _possible_name_widths(lines):
        interleaved = _read_interleaved(lines, count, name_width)
        sequential = _read_sequential(lines, count, width, name_width)
        fitting = [rows for rows in (interleaved, sequential) if not size_fault(rows, count, width)]
        if len(fitting) == 2 and interleaved != sequential:
            layout = format or _layout_by_indents(lines, count, label)
            return interleaved if layout == "phylip" else sequential
        if fitting:
            return fitting[0]
        for rows in interleaved, sequential:
            misfit = abs(len(rows) - count) * width + sum(abs(len(row) - width) for _, row in rows)  # in symbols
            if closest_misfit is None or misfit < closest_misfit:
                closest, closest_misfit = rows, misfit
    raise format_error(label, "phylip", size_fault(closest, count, width))


def _possible_name_widths(lines: list[str]) -> list[int | None]:
    """The widths of the name field to try, in order. None stands for names that end at a blank."""
    padding_ends = set()
    for line in lines[:_MAX_PROBED_LINES]:
        if padding := re.search(r"\S  +(?=\S)", line[:_MAX_PROBED_CHARS]):
            padding_ends.add(padding.end())
    return [None, _STANDARD_NAME_WIDTH, *sorted(padding_ends - {_STANDARD_NAME_WIDTH})]


def _layout_by_indents(lines: list[str], count: int, label: str) -> str:
    """Tell `phylip` from `phylips` by the first indented line, as lines without a name are often indented."""
    first_indented = next((number for number, line in enumerate(lines) if line[0].isspace()), 0)
    if first_indented not in (1, count):
        raise format_error(label, "phylip", "it may be interleaved or sequential: give --informat phylip or phylips")
    return "phylips" if first_indented == 1 else "phylip"


def _split_name(line: str, name_width: int | None) -> tuple[str, str]:
    """The name and the symbols of a row's first line."""
    if name_width is None:
        name = line.split(maxsplit=1)[0]
        rest = line.lstrip().removeprefix(name)
    else:
        name, rest = line[:name_width], line[name_width:]
    return "_".join(name.split()), _symbols_in(rest, name_width)


def _symbols_in(text: str, name_width: int | None) -> str:
    """The text without its blanks, and without the position numbers that rows may have.

    But where a blank ends the name, digits are kept: they may be the name's end, and must then spoil this reading.
    """
    symbols = "".join(text.split())
    return symbols if name_width is None else symbols.translate(_DROP_DIGITS)


def _read_interleaved(lines: list[str], count: int, name_width: int | None) -> NamedRows:
    """The first `count` lines start the rows, and the others continue them in turn."""
    rows = []
    for number, line in enumerate(lines[:count]):
        name, start = _split_name(line, name_width)
        later = lines[number + count :: count]
        if all(each.startswith(f"{name} ") for each in later):  # some programs repeat the names
            later = [each[len(name) :] for each in later]
        rows.append((name, start + _symbols_in("".join(later), name_width)))
    return rows


def _read_sequential(lines: list[str], count: int, width: int, name_width: int | None) -> NamedRows:
    """Each row starts with its name, and takes as many lines as it needs to reach the width."""
    rows = []
    remaining = iter(lines)
    for line in remaining:
        name, start = _split_name(line, name_width)
        pieces = [start]
        size = len(start)
        while size < width and (line := next(remaining, "")):
            pieces.append(_symbols_in(line, name_width))
            size += len(pieces[-1])
        rows.append((name, "".join(pieces)))
    # PAML's files often end with remarks. Whatever could be a further row must not pass for one.
    has_further_row = any(len(row) == width for _, row in rows[count:])
    return rows if has_further_row else rows[:count]
