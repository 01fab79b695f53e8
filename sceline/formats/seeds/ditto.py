"""Ditto marks: dots that mean "as in the first row". Editors and phylogenetics programs write them.

In other files a dot is a gap, and most formats do not say which is meant.
"""

from collections.abc import Sequence
from itertools import pairwise

_MAX_PROBED_ROWS = 30
_MAX_PROBED_COLUMNS = 3000
_MIN_DOTS = 8
# If some letters repeat the first row's, the dots are still ditto marks within these limits.
_MIN_DOTS_PER_REPEATED_LETTER = 20
_MAX_MEAN_RUN_LETTERS = 2  # between dots


def has_dittos(rows: Sequence[str]) -> bool:
    """Whether the dots in these rows stand for the first row's letters.

    Relatives share many letters with the first row. If the rows hardly ever spell one out, the dots must do so.
    """
    rows = rows[:_MAX_PROBED_ROWS]
    if not any("." in row for row in rows) or "." in rows[0] or len(set(map(len, rows))) > 1:
        return False
    if not (rows[0].isupper() or rows[0].islower()):  # A2M, whose dots pad the inserts
        return False
    start = len(rows[0]) - len(rows[0].lstrip("-?~"))
    first, *others = (row[start : start + _MAX_PROBED_COLUMNS].upper() for row in rows)
    dots = repeated = letters = runs_of_letters = 0
    for row in others:
        pairs = [(symbol, above) for symbol, above in zip(row, first, strict=True) if above.isalpha()]
        dots += sum(symbol == "." for symbol, _ in pairs)
        repeated += sum(symbol == above for symbol, above in pairs if above not in "NX")
        letters += sum(symbol.isalpha() for symbol, _ in pairs)
        runs_of_letters += sum(left != "." and right == "." for left, right in pairwise(row))
    if dots < _MIN_DOTS:
        return False
    if not repeated:
        return True
    # Editing by hand spells a few letters out. Dots that are gaps would still differ, by leaving long runs of letters.
    repeats_are_rare = dots >= _MIN_DOTS_PER_REPEATED_LETTER * repeated
    runs_are_short = letters <= _MAX_MEAN_RUN_LETTERS * runs_of_letters
    return repeats_are_rare and runs_are_short


def expand_dittos(row: str, first_row: str, mark: str = ".") -> str:
    """The row with each mark replaced by the first row's symbol. The two rows have the same length."""
    if mark not in row:
        return row
    return "".join([above if symbol == mark else symbol for symbol, above in zip(row, first_row, strict=True)])
