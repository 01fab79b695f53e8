"""Which columns of an aligned seed are match columns."""

import numpy as np

from .._ndarrays import Flags, Offsets
from .progressive.aligned_seed import AlignedSeed

MOST_MODEL_COLUMNS = 3000  # Past these the pair HMM aligns alone, as a model's time goes as the square of the length.
# A large input's model has the columns that this share of the seed fills. The others are aligned later, as inserts.
_LEAST_COMMON = 0.04
# But where few rows reach, those that do decide: a stretch of so many columns that this share of them fills.
_LEAST_STRETCH, _LEAST_OF_REACHING = 20, 0.3
# A whole sequence is so many times the median length, and has so many times more residues of its own than any other.
_WHOLE_LENGTH, _WHOLE_LEAD = 1.3, 3


def shared_columns(seed: AlignedSeed, copies: Offsets) -> Flags:
    """Those with two residues or more, where each sequence counts as so many copies."""
    return _with_a_whole_sequence(seed, seed.fill(copies) >= 2)


def main_columns(seed: AlignedSeed) -> Flags:
    """The columns that further sequences are aligned to."""
    fill = seed.fill(np.ones(len(seed.sequences), np.int64))
    common = fill >= max(2, _LEAST_COMMON * len(seed.sequences))
    thin = ~common & (fill >= np.maximum(2, _LEAST_OF_REACHING * _rows_reaching(seed, fill >= 2)))
    stretches = np.cumsum(common)
    is_long = np.bincount(stretches, thin)[stretches] >= _LEAST_STRETCH
    kept = _with_a_whole_sequence(seed, common | (thin & is_long))
    # A few giants must not cost all the others their model, if those lie in one place. They then have flanks.
    is_one_place = fill.max() > max(len(seed.sequences) / 2, 1)
    return common if is_one_place and common.sum() <= MOST_MODEL_COLUMNS < kept.sum() else kept


def _rows_reaching(seed: AlignedSeed, shared: Flags) -> Offsets:
    """Per column, the number of rows whose residues in shared columns lie on both sides of it."""
    first = np.minimum.reduceat(np.where(shared[seed.columns], seed.columns, seed.width), seed.offsets[:-1])
    last = np.maximum.reduceat(np.where(shared[seed.columns], seed.columns, -1), seed.offsets[:-1])
    first, last = first[last >= 0], last[last >= 0]
    changes = np.bincount(first, minlength=seed.width + 1) - np.bincount(last + 1, minlength=seed.width + 1)
    return np.cumsum(changes)[:-1]


def _with_a_whole_sequence(seed: AlignedSeed, kept: Flags) -> Flags:
    """Also the columns of one whole sequence among fragments; or of the longest, if the sequences share nothing.

    If several sequences go on beyond the shared columns, each in its own way, those are flanks.
    """
    lengths = np.diff(seed.offsets)
    outside = np.add.reduceat(~kept[seed.columns], seed.offsets[:-1], dtype=np.int64)
    if kept.any():
        outside[outside == lengths] = 0  # no member
    row = int(outside.argmax())
    is_whole = lengths[row] >= _WHOLE_LENGTH * np.median(lengths)
    if kept.any() and not (is_whole and outside[row] > _WHOLE_LEAD * np.delete(outside, row).max(initial=0)):
        return kept
    only_this = np.bincount([row], minlength=len(lengths))
    return kept | (seed.fill(only_this) > 0)
