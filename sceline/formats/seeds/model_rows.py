"""Reads a finished alignment as paths through a model's columns."""

import numpy as np

from ..._arrays import Offsets
from ..._errors import ScelineError
from ..._output import Path
from ...model.alphabet import AMINO, GAP_SYMBOLS
from ...model.family import FamilyModel
from ..profiles.profile import parse_profile
from ..records import Records
from ..rows import Rows
from ..text import label_of, read_text
from .checksum import checksum_of
from .seed import Seed, parse_seed


def read_rows(path: Path, model: FamilyModel | None) -> Rows:
    """Read an alignment, and tell its match columns from its marks or from the model's seed.

    Without a model, letters are coded as amino acids, which include those of the other alphabets.
    """
    text = "".join(read_text(path))
    seed = parse_seed(text, path, model.alphabet if model else AMINO, hand=True)
    marked = _marked_columns(seed)
    if model is None:
        return rows_of(seed, marked)
    if (own := _mapped_columns(seed, model)) is not None:
        return rows_of(seed, own)
    if len(marked) == model.length:
        return rows_of(seed, marked)
    if len(marked) == seed.codes.shape[1] == model.seed.width:
        return rows_of(seed, np.array(model.seed.match_columns))  # other rows of the seed's alignment
    raise ScelineError(f"{seed.label} has {len(marked)} match columns, but the model has {model.length}")


def read_model_seed(path: Path, model: FamilyModel) -> Rows:
    """Read the very seed that the model was built from, for `--mapali`. Any other alignment is refused."""
    text = "".join(read_text(path))
    for hand in False, True:  # A2M is padded anew when its case marks the columns
        seed = parse_seed(text, path, model.alphabet, hand)
        if (columns := _mapped_columns(seed, model)) is not None:
            return rows_of(seed, columns)
    if not model.seed.rows and not len(parse_profile(model.profile).seed_columns()):
        raise ScelineError("the model has no map of its seed's columns, which --mapali needs")
    raise ScelineError(f"{label_of(path)} is not the alignment that the model was built from: its checksum differs")


def _mapped_columns(seed: Seed, model: FamilyModel) -> Offsets | None:
    """If this is the seed of the model, or of its profile."""
    checksum, width = checksum_of(seed), seed.codes.shape[1]
    if model.seed.rows and (checksum, width) == (model.seed.checksum, model.seed.width):
        return np.array(model.seed.match_columns)
    profile = parse_profile(model.profile)
    columns = profile.seed_columns() if checksum == profile.hmm.checksum else np.zeros(0, np.int64)
    is_map = len(columns) == model.length and (np.diff(columns, prepend=-1, append=width) > 0).all()
    return columns if is_map else None


def _marked_columns(seed: Seed) -> Offsets:
    if seed.reference:
        return np.flatnonzero([mark not in GAP_SYMBOLS for mark in seed.reference])
    symbols = np.frombuffer("".join(seed.rows).encode(), np.uint8).reshape(seed.codes.shape)
    in_insert = (symbols >= ord("a")) | (symbols == ord(".")) | (symbols == ord("*"))
    # PSI-BLAST format pads inserts with dashes.
    is_insert = (in_insert | (symbols == ord("-"))).all(axis=0) & in_insert.any(axis=0)
    is_marked = (is_insert | (symbols < ord("a")).all(axis=0)).all() and not is_insert.all()
    return np.flatnonzero(~is_insert) if is_marked else np.arange(len(is_insert))


def rows_of(seed: Seed, columns: Offsets) -> Rows:
    """The rows of an alignment as paths through these of its columns, counted from 0."""
    if not len(columns):
        raise ScelineError(f"{seed.label} has no match columns")
    present = seed.codes != seed.alphabet.gap
    so_far = present.cumsum(axis=1, dtype=np.int32)
    offsets = np.append(0, so_far[:, -1].cumsum(dtype=np.int64))
    names, descriptions, accessions = map(list, zip(*seed.headers, strict=True))
    records = Records(names, descriptions, accessions, seed.codes[present], offsets)
    matched, through = present[:, columns], so_far[:, columns]
    inserts = np.hstack([through - matched, so_far[:, -1:]]) - np.pad(through, ((0, 0), (1, 0)))
    pointers, inserts = (np.ascontiguousarray(table, np.int32) for table in (through * matched, inserts))
    return Rows(seed.alphabet, records, pointers, None, inserts)
