"""Aligns a seed, with as much effort as its size allows. A small input is its own seed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Flags, Floats, Ints, Offsets
from ...align.runner import Runner
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import Side
from ..pairs.sides import offsets_of, side_of
from ..placed import NO_COLUMN, renumbered
from .confidence import Confidence
from .progressive_aligner import Effort, merge_all

HASTY = Effort(near=3, far=(3,), thirds=0, is_thorough=False)
# The partners of each sequence, times all the residues, set both the time and the memory.
_RESIDUES_COMPARED, _LEAST_PARTNERS, _MOST_PARTNERS = 3_000_000, 3, 24
_MOST_RESIDUES_FOR_PROFILES = 500_000
# Among more sequences, each merge has pairs enough, and only RNA gains by matches through third sequences.
_THIRDS, _MOST_FOR_THIRDS = 8, 30


class AlignedSeed(Frozen, eq=False):
    """Tables per residue have the sequences end to end."""

    alphabet: Alphabet
    sequences: Sequence[Bytes]
    columns: Ints  # per residue, which may be alone in it
    posteriors: Floats  # per residue: its PP if it shares a column
    unmatched: Floats  # and its PP if it is in none
    unrelated: Flags  # per residue: it is in a stretch that is related to nothing, and so alone in its column
    core: Flags  # per sequence: see `Merged.core`
    side: Side  # to compare further sequences with: the rows, as profiles if that helps

    @cached_property
    def offsets(self) -> Offsets:
        return offsets_of(self.sequences)

    @cached_property
    def width(self) -> int:
        return int(self.columns.max()) + 1

    @cached_property
    def has_a_core(self) -> bool:
        """Without one, the rows are all distant from each other, and none counts as a non-member."""
        return bool(self.core.any())

    @cached_property
    def _is_stop(self) -> Flags:
        """As in a model, `*` fills no column."""
        return np.equal(self.side.codes, self.alphabet.stop)

    def fill(self, per_sequence: Offsets) -> Offsets:
        """Per column, the sum of these counts over the sequences that have a residue there."""
        counts = np.where(self._is_stop, 0, np.repeat(per_sequence, np.diff(self.offsets)))
        return np.bincount(self.columns, counts).astype(np.int64)

    def columns_among(self, kept: Flags) -> Ints:
        """Per residue, its place among the kept columns; or NO_COLUMN."""
        return np.where(self._is_stop, np.int32(NO_COLUMN), renumbered(self.columns, kept))

    def posteriors_among(self, kept: Flags) -> Floats:
        """Per residue, its PP if only these columns are kept. One that is alone in a column has only its copies."""
        is_alone = np.bincount(self.columns)[self.columns] == 1
        return np.where(self.columns_among(kept) == NO_COLUMN, self.unmatched, np.where(is_alone, 1, self.posteriors))

    def column_posteriors(self, kept: Flags) -> Floats:
        """The mean PP of each kept column."""
        means = np.bincount(self.columns, self.posteriors_among(kept)) / np.bincount(self.columns)
        return means[kept].astype(np.float32)


def align_seed(
    sequences: Sequence[Bytes],
    alphabet: Alphabet,
    runner: Runner,
    rng: np.random.Generator,
    effort: Effort | None = None,
    with_profiles: bool = False,
    are_inserts: bool = False,
) -> AlignedSeed:
    """None of the sequences may be empty."""
    codes = np.concatenate(sequences)
    if len(sequences) == 1:
        ones = np.ones(len(codes), np.float32)
        return AlignedSeed(
            alphabet,
            sequences,
            columns=np.arange(len(codes), dtype=np.int32),
            posteriors=ones,
            unmatched=ones,
            unrelated=np.zeros(len(codes), bool),
            core=np.ones(1, bool),
            side=side_of(sequences, alphabet),
        )
    effort = effort or affordable_effort(len(sequences), len(codes), alphabet)
    merged = merge_all(sequences, alphabet, effort, runner, rng)
    confidence, unrelated = Confidence(merged), merged.relatedness.unrelated(are_inserts)
    return AlignedSeed(
        alphabet,
        sequences,
        columns=_set_apart(merged.columns, unrelated | (codes == alphabet.stop)),
        posteriors=confidence.posteriors(),
        unmatched=confidence.unmatched(),
        unrelated=unrelated,
        core=merged.core,
        side=merged.profiles() if with_profiles and len(codes) <= _MOST_RESIDUES_FOR_PROFILES else merged.side,
    )


def affordable_effort(count: int, residues: int, alphabet: Alphabet) -> Effort:
    """For so many sequences, with so many residues in all."""
    partners = min(max(_RESIDUES_COMPARED // residues, _LEAST_PARTNERS), _MOST_PARTNERS)
    near = max(partners // 3, 2)
    if residues > _MOST_RESIDUES_FOR_PROFILES:
        return Effort(near, (partners - near,), thirds=0, is_thorough=False)
    thirds = _THIRDS if count <= _MOST_FOR_THIRDS or alphabet.name == "rna" else 0
    return Effort(near, (near, partners - near), thirds, is_thorough=True)


def _set_apart(columns: Ints, residues: Flags) -> Ints:
    """The same alignment, but each of these residues has a column to itself, just after the one that it was in."""
    moved = np.flatnonzero(residues)
    moved = moved[np.argsort(columns[moved], kind="stable")]
    is_left = np.bincount(columns, ~residues) > 0
    widths = is_left + np.bincount(columns[moved], minlength=len(is_left))
    found = (np.cumsum(widths) - widths)[columns]
    found[moved] += is_left[columns[moved]] + np.arange(len(moved)) - np.searchsorted(columns[moved], columns[moved])
    return np.asarray(found, np.int32)
