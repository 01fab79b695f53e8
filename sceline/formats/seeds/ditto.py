"""Dots that mean "as in the first row", as editors and phylogenetics programs write them. Elsewhere a dot is a gap."""

from collections.abc import Sequence
from itertools import pairwise

_PROBED_ROWS, _PROBED_COLUMNS = 30, 3000
_LEAST_DOTS = 8


def has_dittos(rows: Sequence[str]) -> bool:
    """Whether the dots in these rows stand for the first row's letters.

    Relatives share many letters with the first row. If the rows hardly ever spell one out, the dots must do so.
    """
    rows = rows[:_PROBED_ROWS]
    if not any("." in row for row in rows) or "." in rows[0] or len(set(map(len, rows))) > 1:
        return False
    if not (rows[0].isupper() or rows[0].islower()):  # A2M, whose dots pad the inserts
        return False
    start = len(rows[0]) - len(rows[0].lstrip("-?~"))
    first, *others = (row[start : start + _PROBED_COLUMNS].upper() for row in rows)
    dots = same = letters = runs = 0
    for row in others:
        pairs = [(own, above) for own, above in zip(row, first, strict=True) if above.isalpha()]
        dots += sum(own == "." for own, _ in pairs)
        same += sum(own == above for own, above in pairs if above not in "NX")
        letters += sum(own.isalpha() for own, _ in pairs)
        runs += sum(left != "." == right for left, right in pairwise(row))
    # After editing by hand a few are spelled out. Gaps would then still differ, by leaving long runs of letters.
    return dots >= _LEAST_DOTS and (not same or (20 * same <= dots and 2 * runs >= letters))


def spelled_out(row: str, first: str, mark: str = ".") -> str:
    """The row with each mark replaced by the first row's symbol. The two have the same length."""
    if mark not in row:
        return row
    return "".join([above if own == mark else own for own, above in zip(row, first, strict=True)])
