"""The base pairs of a family, and their SS_cons line."""

import string

from .._ndarrays import Ints
from ..learn.anchored.recipe import NO_PAIRS
from ..learn.anchored.structure import find_helices
from ..learn.examples import Examples
from ..learn.validation.selection import ROWS_FOR_HELICES
from ..scores.constants import NUCLEIC

# In WUSS notation, letters mark the pairs that cross others.
_BRACKETS = [("<", ">"), *((letter, letter.lower()) for letter in string.ascii_uppercase)]


def base_pairs_of(examples: Examples) -> Ints:
    """The helices that the rows of an RNA show, best first."""
    if examples.alphabet.name != "rna" or examples.weights.sum() < ROWS_FOR_HELICES:
        return NO_PAIRS
    return find_helices(examples, NO_PAIRS, NUCLEIC.base_pairs)


def structure_line(pairs: Ints, columns: int) -> str:
    """SS_cons for so many columns. Earlier pairs get the plain brackets."""
    marks, pages = [":"] * columns, [list[tuple[int, int]]() for _ in _BRACKETS]
    for i, j in pairs.tolist():
        for brackets, page in zip(_BRACKETS, pages, strict=True):
            if not any((i < k < j) != (i < m < j) for k, m in page):
                page.append((i, j))
                marks[i], marks[j] = brackets
                break
    return "".join(marks)
