"""Reads and writes the base pairs of an SS_cons line, which is in WUSS notation."""

import string
from collections.abc import Sequence

import numpy as np

from .._errors import ScelineError
from .._ndarrays import Ints

# The opening mark of each closing one. Letters mark pseudoknots: the pairs that cross others.
_OPENER_OF = dict(zip(">)]}" + string.ascii_lowercase, "<([{" + string.ascii_uppercase, strict=True))
_BRACKETS = [("<", ">"), *((letter, letter.lower()) for letter in string.ascii_uppercase)]  # that we write


def annotated_pairs(structure: str, match_columns: Sequence[int]) -> Ints:
    """(pairs, 2): the model's columns that an SS_cons line pairs, pseudoknots included.

    The line spans all of the seed's columns. A pair is left out unless both of its columns are match columns.
    """
    model_column = {seed_column: column for column, seed_column in enumerate(match_columns)}
    open_places: dict[str, list[int]] = {opener: [] for opener in _OPENER_OF.values()}
    pairs = []
    unmatched = []
    for place, mark in enumerate(structure):
        if mark in open_places:
            open_places[mark].append(place)
        elif mark in _OPENER_OF:
            partners = open_places[_OPENER_OF[mark]]
            if not partners:
                unmatched.append(place)
                continue
            partner = partners.pop()
            if partner in model_column and place in model_column:
                pairs.append((model_column[partner], model_column[place]))
    for places in open_places.values():
        unmatched += places
    if unmatched:
        first = min(unmatched)
        raise ScelineError(f"{structure[first]!r} in column {first + 1} of SS_cons has no partner")
    return np.array(pairs, np.int32).reshape(-1, 2)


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
