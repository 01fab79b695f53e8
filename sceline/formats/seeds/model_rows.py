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
    if (own := mapped_columns(seed, model)) is not None:
        return rows_of(seed, own)
    if len(marked) == model.length:
        return rows_of(seed, marked)
    if len(marked) == seed.codes.shape[1] == model.seed.width:
        return rows_of(seed, model.seed.match_columns)  # other rows of the seed's alignment
    raise ScelineError(f"{seed.label} has {len(marked)} match columns, but the model has {model.length}")


def _marked_columns(seed: Seed) -> Offsets:
    if seed.reference:
        return np.flatnonzero([mark not in GAP_SYMBOLS for mark in seed.reference])
    symbols = np.frombuffer("".join(seed.rows).replace("~", "-").encode(), np.uint8).reshape(seed.codes.shape)
    in_insert = (symbols >= ord("a")) | (symbols == ord(".")) | (symbols == ord("*"))
    # PSI-BLAST format pads inserts with dashes.
    is_insert = (in_insert | (symbols == ord("-"))).all(axis=0) & in_insert.any(axis=0)
    is_marked = (is_insert | (symbols < ord("a")).all(axis=0)).all() and not is_insert.all()
    return np.flatnonzero(~is_insert) if is_marked else np.arange(len(is_insert))
