"""Aligns a *seed*: up to a few hundred sequences, which are all of a small input or a choice from a large one.

Here every residue gets a column, which may hold nothing else. match_columns.py then chooses among those columns, by
how many sequences occupy each.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Flags, Floats, Ints, Offsets
from ...align.runner import Runner
from ...formats.pointers import NO_COLUMN
from ...model.alphabet import Alphabet
from ..pairs._pair_hmm import PreparedSequences
from ..pairs.preparation import offsets_of, prepare_sequences
from ..placed import renumber_kept_columns
from .confidence import Confidence
from .progressive_aligner import Effort, align_progressively

LOW_EFFORT = Effort(nearest_partners=3, drawn_partners=(3,), third_sequences=0, is_thorough=False)
# A sequence's *partners* are those that it is compared with. Their number, times the residues of all the sequences,
# sets both the time and the memory.
_RESIDUES_COMPARED = 3_000_000
_MIN_PARTNERS = 3
_MAX_PARTNERS = 24
_PARTNERS_PER_NEAREST = 3  # one in so many is a nearest neighbour, and the others are drawn
_MIN_NEAREST_PARTNERS = 2
_MAX_RESIDUES_FOR_PROFILES = 500_000
_THIRD_SEQUENCES = 8  # through which each pair's matches are made consistent
# Among more sequences, each merge has pairs enough, and only RNA gains by consistency.
_MAX_SEQUENCES_FOR_CONSISTENCY = 30


class AlignedSeed(Frozen, eq=False):
    """Sequences with a column for every residue. Arrays per residue have the sequences end to end."""

    alphabet: Alphabet
    sequences: Sequence[Bytes]
    columns: Ints  # per residue: its column, from 0
    posteriors: Floats  # per residue: its PP if it ends up in a match column with others
    insert_posteriors: Floats  # per residue: its PP if it ends up as an insert
    is_unrelated: Flags  # per residue: it is in a stretch that is related to nothing, and so alone in its column
    in_main_family: Flags  # per sequence: it is in the largest group that clear homology connects, unless that is small
    prepared: PreparedSequences  # to compare further sequences with; as profiles, if those were kept

    @cached_property
    def offsets(self) -> Offsets:
        """Where each sequence starts in the arrays per residue, and then their length."""
        return offsets_of(self.sequences)

    @cached_property
    def lengths(self) -> Offsets:
        """The number of residues of each sequence."""
        return np.diff(self.offsets)

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return int(self.columns.max()) + 1

    @cached_property
    def has_main_family(self) -> bool:
        """False if the sequences are all distant from each other, or form only small groups."""
        return bool(self.in_main_family.any())

    @cached_property
    def in_family(self) -> Flags:
        """Per sequence: it is in the main family. If there is no such family, all count as members."""
        return self.in_main_family if self.has_main_family else np.ones(len(self.sequences), bool)

    @cached_property
    def _is_stop(self) -> Flags:
        """Per residue: it is a `*`. As in a model, that occupies no column."""
        return np.equal(self.prepared.codes, self.alphabet.stop)

    def occupancy(self, copies: Offsets | None = None) -> Offsets:
        """Per column, the number of sequences with a residue there. Each counts once, or as its number of `copies`."""
        counts = 1 if copies is None else np.repeat(copies, self.lengths)
        return np.bincount(self.columns, weights=np.where(self._is_stop, 0, counts)).astype(np.int64)

    def columns_occupied_by(self, row: int) -> Flags:
        """Per column, whether this sequence has a residue there."""
        copies = np.zeros(len(self.sequences), np.int64)
        copies[row] = 1
        return self.occupancy(copies) > 0

    def columns_among(self, is_kept: Flags) -> Ints:
        """Per residue, the number of its column among the kept ones; or NO_COLUMN, if it becomes an insert."""
        return np.where(self._is_stop, np.int32(NO_COLUMN), renumber_kept_columns(self.columns, is_kept))

    def posteriors_among(self, is_kept: Flags) -> Floats:
        """Per residue, its PP if only these columns are kept."""
        is_insert = self.columns_among(is_kept) == NO_COLUMN
        is_alone = np.bincount(self.columns)[self.columns] == 1
        in_column = np.where(is_alone, 1, self.posteriors)  # a lone residue meets only its own copies, which is right
        return np.where(is_insert, self.insert_posteriors, in_column)

    def column_posteriors(self, is_kept: Flags) -> Floats:
        """The mean PP of each kept column."""
        means = np.bincount(self.columns, weights=self.posteriors_among(is_kept)) / np.bincount(self.columns)
        return means[is_kept].astype(np.float32)


def align_seed(
    sequences: Sequence[Bytes],
    alphabet: Alphabet,
    runner: Runner,
    rng: np.random.Generator,
    *,
    effort: Effort | None = None,
    keep_profiles: bool = False,
    are_inserts: bool = False,
) -> AlignedSeed:
    """Align one or more sequences, none of them empty. By default it takes as much effort as their size allows.

    With `keep_profiles`, the result has each sequence as a profile of its relatives, if there is room for that.
    `are_inserts` says that the sequences are the inserts of one zone, whose unrelated stretches are told more readily.
    """
    if len(sequences) == 1:
        return _seed_of_one(sequences, alphabet)
    codes = np.concatenate(sequences)
    effort = effort or affordable_effort(len(sequences), len(codes), alphabet)
    alignment = align_progressively(sequences, alphabet, effort, runner, rng)

    # Any two stretches have a best alignment, even unrelated ones. Those must not count as sharing columns.
    is_unrelated = alignment.relatedness.unrelated_residues(are_inserts=are_inserts)
    columns = _give_own_columns(alignment.columns, is_unrelated | (codes == alphabet.stop))

    confidence = Confidence(alignment)
    as_profiles = keep_profiles and len(codes) <= _MAX_RESIDUES_FOR_PROFILES
    return AlignedSeed(
        alphabet,
        sequences,
        columns=columns,
        posteriors=confidence.posteriors(),
        insert_posteriors=confidence.insert_posteriors(),
        is_unrelated=is_unrelated,
        in_main_family=alignment.in_main_family,
        prepared=alignment.profiles() if as_profiles else alignment.prepared,
    )


def affordable_effort(count: int, residues: int, alphabet: Alphabet) -> Effort:
    """The effort to spend on `count` sequences that have so many residues in all."""
    partners = min(max(_RESIDUES_COMPARED // residues, _MIN_PARTNERS), _MAX_PARTNERS)
    nearest = max(partners // _PARTNERS_PER_NEAREST, _MIN_NEAREST_PARTNERS)
    drawn = partners - nearest
    if residues > _MAX_RESIDUES_FOR_PROFILES:
        return Effort(nearest_partners=nearest, drawn_partners=(drawn,), third_sequences=0, is_thorough=False)
    gains_by_consistency = count <= _MAX_SEQUENCES_FOR_CONSISTENCY or alphabet.name == "rna"
    return Effort(
        nearest_partners=nearest,
        drawn_partners=(nearest, drawn),  # the first round draws fewer
        third_sequences=_THIRD_SEQUENCES if gains_by_consistency else 0,
        is_thorough=True,
    )


def _seed_of_one(sequences: Sequence[Bytes], alphabet: Alphabet) -> AlignedSeed:
    """The seed of a single sequence, which has a column for each residue."""
    length = len(sequences[0])
    ones = np.ones(length, np.float32)
    return AlignedSeed(
        alphabet,
        sequences,
        columns=np.arange(length, dtype=np.int32),
        posteriors=ones,
        insert_posteriors=ones,
        is_unrelated=np.zeros(length, bool),
        in_main_family=np.ones(1, bool),
        prepared=prepare_sequences(sequences, alphabet),
    )


def _give_own_columns(columns: Ints, is_moved: Flags) -> Ints:
    """The same alignment, but each flagged residue has a column to itself, just after the one that it was in."""
    moved = np.flatnonzero(is_moved)
    moved = moved[np.argsort(columns[moved], kind="stable")]
    moved_from = columns[moved]

    # Each old column becomes a group of new ones: one for the residues that stay, if any do, and one per moved residue.
    columns_for_staying = np.zeros(columns.max() + 1, np.int64)
    columns_for_staying[columns[~is_moved]] = 1
    group_widths = columns_for_staying + np.bincount(moved_from, minlength=len(columns_for_staying))
    group_starts = np.cumsum(group_widths) - group_widths

    new_columns = group_starts[columns]
    rank_in_group = np.arange(len(moved)) - np.searchsorted(moved_from, moved_from)
    new_columns[moved] += columns_for_staying[moved_from] + rank_in_group
    return np.asarray(new_columns, np.int32)
