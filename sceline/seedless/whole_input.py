"""Aligns an input that is small enough to be its own seed."""

from collections.abc import Iterator

import numpy as np

from .._frozen import replace
from .._ndarrays import Offsets
from ..align.runner import Runner
from ..formats.records import Records
from .match_columns import main_columns, shared_columns
from .orientation import strands_among, turned_where
from .placed import NO_COLUMN, Placed, key_of
from .pool import Pool
from .progressive.aligned_seed import AlignedSeed, align_seed

_MOST_SEQUENCES, _MOST_RESIDUES = 320, 2_000_000
# So many RNAs show their base pairs, and are aligned better by a model that has those, up to this mean length.
_RNAS_FOR_A_MODEL, _RNA_RESIDUES = 25, 2000


def is_small(pool: Pool) -> bool:
    """Whether the input is best aligned whole, without a model."""
    count, residues = len(pool.sample), sum(map(len, pool.sample))
    if pool.alphabet.name == "rna" and count >= _RNAS_FOR_A_MODEL and residues <= _RNA_RESIDUES * count:
        return False
    return pool.is_all_sampled and count <= _MOST_SEQUENCES and residues <= _MOST_RESIDUES


class WholeInput:
    """Every sequence of the input takes its row from the seed."""

    def __init__(self, pool: Pool, runner: Runner, only_main: bool) -> None:
        """With `only_main`, the columns are those that suit a model."""
        self._pool, alphabet = pool, pool.alphabet
        self._turned = strands_among(pool.sample, pool.copies, alphabet)
        self._distinct = {codes.tobytes(): number for number, codes in enumerate(pool.sample)}
        sequences = turned_where(pool.sample, self._turned, alphabet)
        self.seed: AlignedSeed = align_seed(sequences, alphabet, runner, np.random.default_rng(pool.seed))
        self.representatives = sequences
        kept = main_columns(self.seed) if only_main else shared_columns(self.seed, pool.copies)
        self.width, self.columns = int(kept.sum()), self.seed.columns_among(kept)
        self._posteriors = self.seed.posteriors_among(kept)

    def batches(self) -> Iterator[Placed]:
        """The input, in order."""
        return map(self._placed, self._pool.batches())

    def _placed(self, records: Records) -> Placed:
        alphabet, codes = self._pool.alphabet, np.array(records.codes)
        offsets: Offsets = np.asarray(records.offsets)
        columns, posteriors = np.full(len(codes), NO_COLUMN, np.int32), np.ones(len(codes), np.float32)
        turned, is_member = np.zeros(len(records), bool), np.ones(len(records), bool)
        for row in range(len(records)):
            if not (key := key_of(records.sequence(row), alphabet)):
                continue
            number = self._distinct[key]
            own = slice(offsets[row], offsets[row] + len(key))  # a final `*` stays last
            in_seed = slice(self.seed.offsets[number], self.seed.offsets[number + 1])
            codes[own], columns[own] = self.seed.sequences[number], self.columns[in_seed]
            posteriors[own], turned[row] = self._posteriors[in_seed], self._turned[number]
            is_member[row] = self.seed.core[number] or not self.seed.has_a_core
        return Placed(replace(records, codes=codes), columns, posteriors, turned, is_member)
