"""Reads a finished alignment as paths through a model's columns."""

import numpy as np

from ..._errors import ScelineError
from ..._ndarrays import Offsets
from ..._notes import Notes
from ..._types import StrPath
from ...model.alphabet import AMINO, GAP_SYMBOLS
from ...model.family import FamilyModel
from ..rows import Rows
from ..text import read_text
from .model_seed import mapped_columns, rows_of
from .seed import Seed, parse_seed


def read_rows(path: StrPath, model: FamilyModel | None, notes: Notes) -> Rows:
    """Read an alignment, and tell its match columns from its marks or from the model's seed.

    Without a model, letters are coded as amino acids, which include those of the other alphabets. What the user
    should know of the reading is added to `notes`.
    """
    text = "".join(read_text(path, notes))
    seed = parse_seed(text, path, model.alphabet if model else AMINO, hand=True, notes=notes)
    marked = _marked_columns(seed).tolist()
    if model is None:
        return rows_of(seed, marked)
    mapped = mapped_columns(seed, model)
    if mapped is not None:
        return rows_of(seed, mapped)
    if len(marked) == model.length:
        return rows_of(seed, marked)
    if len(marked) == seed.codes.shape[1] == model.seed.width:
        return rows_of(seed, model.seed.match_columns)  # other rows of the seed's alignment
    raise ScelineError(f"{seed.label} has {len(marked)} match columns, but the model has {model.length}")


def _marked_columns(seed: Seed) -> Offsets:
    """The match columns by the RF line, or else by the case of the letters. If neither tells them, every column."""
    if seed.reference:
        return np.flatnonzero([mark not in GAP_SYMBOLS for mark in seed.reference])
    symbols = np.frombuffer("".join(seed.rows).replace("~", "-").encode(), np.uint8).reshape(seed.codes.shape)
    is_lower = symbols >= ord("a")
    marks_insert = is_lower | (symbols == ord(".")) | (symbols == ord("*"))
    fits_insert = marks_insert | (symbols == ord("-"))  # PSI-BLAST format pads inserts with dashes
    is_insert_column = fits_insert.all(axis=0) & marks_insert.any(axis=0)
    is_upper_column = ~is_lower.any(axis=0)
    case_is_consistent = (is_insert_column | is_upper_column).all()
    if case_is_consistent and not is_insert_column.all():
        return np.flatnonzero(~is_insert_column)
    return np.arange(len(is_insert_column))
