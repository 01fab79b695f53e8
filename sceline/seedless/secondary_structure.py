"""The base pairs of a family, and their SS_cons line."""

import string

from .._ndarrays import Ints
from ..learn.anchored.recipe import NO_PAIRS
from ..learn.anchored.structure import find_helices
from ..learn.examples import Examples
from ..learn.validation.selection import MIN_ROWS_FOR_HELICES
from ..scores.constants import NUCLEIC

# In WUSS notation, letters mark the pairs that cross others.
_BRACKETS = [("<", ">"), *((letter, letter.lower()) for letter in string.ascii_uppercase)]


def base_pairs_of(examples: Examples) -> Ints:
    """(pairs, 2): the paired columns of the helices that aligned RNAs show, best first. Too few rows show none."""
    if examples.alphabet.name != "rna" or examples.weights.sum() < MIN_ROWS_FOR_HELICES:
        return NO_PAIRS
    return find_helices(examples, NO_PAIRS, NUCLEIC.base_pairs)


def structure_line(pairs: Ints, columns: int) -> str:
    """SS_cons for so many columns. Each pair in turn gets the first kind of brackets in which it crosses no other."""
    symbols = [":"] * columns
    pairs_by_brackets: dict[tuple[str, str], list[tuple[int, int]]] = {brackets: [] for brackets in _BRACKETS}
    for i, j in pairs.tolist():
        for brackets, earlier_pairs in pairs_by_brackets.items():
            crosses = any((i < k < j) != (i < m < j) for k, m in earlier_pairs)
            if not crosses:
                earlier_pairs.append((i, j))
                symbols[i], symbols[j] = brackets
                break
    return "".join(symbols)
