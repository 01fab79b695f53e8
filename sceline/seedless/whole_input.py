"""Aligns a small input whole: all its distinct sequences form the seed, and each copy of one gets the same row."""

from collections.abc import Iterator

import numpy as np

from .._frozen import replace
from ..align.runner import Runner
from ..formats.pointers import NO_COLUMN
from ..formats.records import Records
from .match_columns import main_columns, shared_columns
from .orientation import on_minority_strand, reverse_complement_where
from .placed import PlacedBatch, without_final_stop
from .progressive.aligned_seed import align_seed
from .sampled_input import SampledInput

# The largest input that is aligned whole. Both count each distinct sequence once.
_MAX_SEQUENCES = 320
_MAX_RESIDUES = 2_000_000
# So many RNAs show their base pairs, and are aligned better by a model that has those, unless they are too long.
_MIN_RNAS_FOR_MODEL = 25
_MAX_MEAN_RNA_LENGTH_FOR_MODEL = 2000  # bases


def is_best_aligned_whole(source: SampledInput) -> bool:
    """Whether to align all the sequences to each other, rather than through a seed and its model."""
    count = len(source.sample)
    residues = sum(map(len, source.sample))
    gains_from_base_pairs = (
        source.alphabet.name == "rna"
        and count >= _MIN_RNAS_FOR_MODEL
        and residues <= _MAX_MEAN_RNA_LENGTH_FOR_MODEL * count
    )
    is_small = source.is_all_sampled and count <= _MAX_SEQUENCES and residues <= _MAX_RESIDUES
    return is_small and not gains_from_base_pairs


class WholeInputAlignment:
    """The alignment of a small input, with `width` match columns.

    `representatives` are the distinct sequences, on the family's strand, and `seed` is their alignment.
    """

    def __init__(self, source: SampledInput, runner: Runner, *, main_columns_only: bool) -> None:
        """Align the input. It keeps every shared column, or with `main_columns_only` those that suit a model."""
        self._source = source
        self._seed_row_by_sequence = {codes.tobytes(): row for row, codes in enumerate(source.sample)}

        self._is_reversed = on_minority_strand(source.sample, source.copies, source.alphabet)
        self.representatives = reverse_complement_where(source.sample, self._is_reversed, source.alphabet)
        rng = np.random.default_rng(source.random_seed)
        self.seed = align_seed(self.representatives, source.alphabet, runner, rng)

        is_match = main_columns(self.seed) if main_columns_only else shared_columns(self.seed, source.copies)
        self.width = int(is_match.sum())
        self._columns = self.seed.columns_among(is_match)
        self._posteriors = self.seed.posteriors_among(is_match)

    def batches(self) -> Iterator[PlacedBatch]:
        """The aligned sequences, in the input's order."""
        return map(self._copy_rows_from_seed, self._source.batches())

    def _copy_rows_from_seed(self, records: Records) -> PlacedBatch:
        """Give each sequence the strand, the columns and the PP that it has in the seed."""
        codes = np.array(records.codes)
        offsets = np.asarray(records.offsets)
        columns = np.full(len(codes), NO_COLUMN, np.int32)
        posteriors = np.ones(len(codes), np.float32)
        is_reversed = np.zeros(len(records), bool)
        fits_family = np.ones(len(records), bool)
        for row in range(len(records)):
            residues = without_final_stop(records.sequence(row), self._source.alphabet)
            if not residues:
                continue
            seed_row = self._seed_row_by_sequence[residues]
            in_batch = slice(offsets[row], offsets[row] + len(residues))  # a final `*` stays last, as an insert
            in_seed = slice(self.seed.offsets[seed_row], self.seed.offsets[seed_row + 1])
            codes[in_batch] = self.seed.sequences[seed_row]
            columns[in_batch] = self._columns[in_seed]
            posteriors[in_batch] = self._posteriors[in_seed]
            is_reversed[row] = self._is_reversed[seed_row]
            fits_family[row] = self.seed.in_family[seed_row]
        return PlacedBatch(replace(records, codes=codes), columns, posteriors, is_reversed, fits_family)
