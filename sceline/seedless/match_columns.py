"""The rules for which columns of an aligned seed become match columns. Residues in the others become inserts.

In an aligned seed every residue has a column, even if it is alone there. A column's *occupancy* is the number of
sequences that have a residue in it. There are two sets of rules:

- `shared_columns` keeps whatever two sequences share. It is for a small input, which is its own seed.
- `main_columns` is stricter. It is for a large input's seed, and for any alignment that is to be written as a model.

Both return a flag for each column of the seed. Before either, pairs/relatedness.py has found the long stretches that
are related to nothing, and each of their residues has a column of its own.
"""

import numpy as np

from .._ndarrays import Flags, Offsets
from .progressive.aligned_seed import AlignedSeed

MIN_SHARED_OCCUPANCY = 2  # sequences, for a column to be *shared*
_MIN_COMMON_SHARE = 0.04  # of the seed's sequences, for a shared column to be *common*
# Where few sequences reach, a stretch is kept if it has so many columns that this share of those sequences occupies.
_MIN_STRETCH_COLUMNS = 20
_MIN_SHARE_OF_SPANNING = 0.3
# A whole sequence among fragments is at least so many times the median length, and has over so many times as many
# residues outside the kept columns as any other sequence has.
_MIN_WHOLE_LENGTH_RATIO = 1.3
_MIN_WHOLE_EXCESS_RATIO = 3
# A large input with more main columns is aligned by the pair HMM alone: a model's time goes as the length squared.
MAX_MODEL_COLUMNS = 3000


def shared_columns(seed: AlignedSeed, copies: Offsets) -> Flags:
    """The columns that two or more sequences of the input occupy, and those of a whole sequence among fragments.

    `copies` has how often each sequence of the seed is in the input, so one that is given twice keeps its columns.
    """
    is_shared = seed.occupancy(copies) >= MIN_SHARED_OCCUPANCY
    return _add_columns_of_whole_sequence(seed, is_shared)


def main_columns(seed: AlignedSeed) -> Flags:
    """The columns that a model is learned on, and that further sequences are aligned to. Copies count once."""
    is_common = _common_columns(seed)
    is_kept = is_common | _long_stretches_that_few_reach(seed, is_common)
    is_kept = _add_columns_of_whole_sequence(seed, is_kept)
    if _long_sequences_would_rule_out_model(seed, is_common, is_kept):
        return is_common
    return is_kept


def _common_columns(seed: AlignedSeed) -> Flags:
    """The shared columns that at least a small share of all the sequences occupies."""
    return seed.occupancy() >= max(MIN_SHARED_OCCUPANCY, _MIN_COMMON_SHARE * len(seed.sequences))


def _long_stretches_that_few_reach(seed: AlignedSeed, is_common: Flags) -> Flags:
    """The columns that are not common only because few sequences reach them, as where a few genes lie among reads.

    Such a column is judged against the sequences that span it, not against all. It is kept if there are enough like it
    in its stretch, which runs from one common column to the next, or to the end of the alignment.
    """
    min_occupancy = np.maximum(MIN_SHARED_OCCUPANCY, _MIN_SHARE_OF_SPANNING * _count_spanning_sequences(seed))
    is_candidate = ~is_common & (seed.occupancy() >= min_occupancy)
    stretch_of_column = np.cumsum(is_common)
    candidates_per_stretch = np.bincount(stretch_of_column[is_candidate], minlength=stretch_of_column[-1] + 1)
    is_kept: Flags = is_candidate & (candidates_per_stretch[stretch_of_column] >= _MIN_STRETCH_COLUMNS)
    return is_kept


def _count_spanning_sequences(seed: AlignedSeed) -> Offsets:
    """Per column, the number of sequences that span it. A sequence spans from its first shared column to its last."""
    is_shared = seed.occupancy() >= MIN_SHARED_OCCUPANCY
    in_shared_column = is_shared[seed.columns]  # per residue
    sequence_starts = seed.offsets[:-1]
    first = np.minimum.reduceat(np.where(in_shared_column, seed.columns, seed.width), sequence_starts)
    last = np.maximum.reduceat(np.where(in_shared_column, seed.columns, -1), sequence_starts)
    has_span = last >= 0
    spans_begun = np.bincount(first[has_span], minlength=seed.width + 1)
    spans_ended = np.bincount(last[has_span] + 1, minlength=seed.width + 1)
    return np.cumsum(spans_begun - spans_ended)[:-1]


def _add_columns_of_whole_sequence(seed: AlignedSeed, is_kept: Flags) -> Flags:
    """The kept columns, and all those of the one whole sequence among fragments, if there is such a sequence.

    If no column has been kept, the longest sequence gives the columns, so that the alignment has some.
    """
    whole = _find_whole_sequence(seed, is_kept) if is_kept.any() else int(seed.lengths.argmax())
    if whole is None:
        return is_kept
    return is_kept | seed.columns_occupied_by(whole)


def _find_whole_sequence(seed: AlignedSeed, is_kept: Flags) -> int | None:
    """The row of the only sequence that goes far beyond the kept columns, if it is also clearly longer than most.

    If several sequences go beyond the kept columns, each in its own way, those parts are flanks, and no row is whole.
    """
    residues_outside = np.add.reduceat(~is_kept[seed.columns], seed.offsets[:-1], dtype=np.int64)
    has_no_kept_column = residues_outside == seed.lengths
    residues_outside[has_no_kept_column] = 0  # such a sequence is not of the family
    row = int(residues_outside.argmax())
    runner_up_residues = np.delete(residues_outside, row).max(initial=0)
    is_long = seed.lengths[row] >= _MIN_WHOLE_LENGTH_RATIO * np.median(seed.lengths)
    is_only_one = residues_outside[row] > _MIN_WHOLE_EXCESS_RATIO * runner_up_residues
    return row if is_long and is_only_one else None


def _long_sequences_would_rule_out_model(seed: AlignedSeed, is_common: Flags, is_kept: Flags) -> bool:
    """Whether only the columns of a few long sequences make the alignment too wide for a model.

    They must not cost all the others their model, if those cover one region. The long sequences then get flanks.
    """
    most_cover_one_region = seed.occupancy().max() > max(len(seed.sequences) / 2, 1)
    return bool(most_cover_one_region and is_common.sum() <= MAX_MODEL_COLUMNS < is_kept.sum())
