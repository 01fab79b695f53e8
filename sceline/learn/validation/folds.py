"""Splits a seed into folds for cross-validation, and makes test sequences of the held-out rows.

Each tested row gives six *queries* whose true alignment is known, one for each of the CASES:

    whole     the row as it is
    flanked   with unrelated residues on both sides
    fragment  a piece of it
    partial   a piece of it, with unrelated residues on both sides
    inserted  with a long insertion of unrelated residues
    distant   after simulated evolution (divergence.py)
"""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Floats, Ints, Offsets
from ...model.alphabet import Alphabet
from ..examples import Examples
from ..weights import identities
from .divergence import Divergence

CASES = ("whole", "flanked", "fragment", "partial", "inserted", "distant")
# How much each counts in choosing a recipe. The last three are rarer, and their errors far noisier.
CASE_WEIGHTS = 4.0, 1.5, 2.0, 1.0, 0.4, 0.5
COMMON_CASES = range(3)
RARE_CASES = range(len(COMMON_CASES), len(CASES))  # they also take twice as long to align
MIN_SEED_ROWS = 8  # for cross-validation

_FOLDS = 5
# Rows are close relatives above this identity, or above that of the typical row to its nearest other.
_ALWAYS_CLOSE_IDENTITY = 0.8
_MAX_SAMPLED_ROWS = 2500  # of a deep seed, that take part
# The tested rows of all folds have about this many columns in total.
_TESTED_COLUMNS = 15_000
_MIN_TESTED_ROWS = 20
_MAX_TESTED_ROWS = 180
# The ranges from which the cases are drawn. Lengths are in residues, and shares and places are fractions of the row.
_FLANK_LENGTHS = 5, 30
_FRAGMENT_SHARES = 0.5, 0.8
_PARTIAL_FLANK_LENGTHS = 10, 100
_PARTIAL_SHARES = 0.4, 0.7
_INSERTION_LENGTHS = 20, 100
_INSERTION_PLACES = 0.2, 0.8


class Fold(Frozen, eq=False):
    """One split of a seed: rows to learn from, and the held-out rows as queries with their true paths."""

    training: Examples
    queries: list[Bytes]  # each tested row in each of the CASES
    truth: Ints  # (queries, columns): the true pointers

    def with_cases(self, cases: range) -> "Fold":
        """The fold with only the queries of these CASES, by their indices."""
        kept = [number for number in range(len(self.queries)) if number % len(CASES) in cases]
        return Fold(self.training, [self.queries[number] for number in kept], self.truth[kept])


def make_folds(examples: Examples, annotated: Ints, rows: int | None = None) -> list[Fold]:
    """Split the examples, keeping close relatives together, and test up to `rows` of them in all.

    Only seed rows are held out, since the alignment of the others is our own guess. A sample stands for a deep seed.
    `annotated` is the base pairs of the seed's SS_cons line.
    """
    rng = np.random.default_rng(0)
    sample = np.sort(rng.permutation(examples.seed_rows)[:_MAX_SAMPLED_ROWS])
    letters = examples.letters[sample]
    identity = identities(letters, letters, examples.residues)
    np.fill_diagonal(identity, 0)
    close_identity = min(float(np.median(identity.max(axis=1))), _ALWAYS_CLOSE_IDENTITY)
    # These three have an entry for each row of the sample.
    group = _group_close_rows(identity, close_identity)
    group_size = np.bincount(group)[group]
    fold_number = _assign_to_folds(group, rng)

    affordable = np.clip(_TESTED_COLUMNS // examples.length, _MIN_TESTED_ROWS, _MAX_TESTED_ROWS)
    tested_per_fold = min(rows or affordable, affordable) // _FOLDS
    residues = np.concatenate([examples.sequences[row] for row in sample])
    residues = residues[residues != examples.alphabet.stop]
    divergence = Divergence(examples, annotated)

    folds = []
    for number in np.unique(fold_number):
        held_out = np.flatnonzero(fold_number == number)
        # A large group of relatives should not stand for the whole family.
        odds = 1 / group_size[held_out]
        tested = sample[rng.choice(held_out, min(len(held_out), tested_per_fold), replace=False, p=odds / odds.sum())]
        homologs = _homologs_apart_from(examples, tested, close_identity)
        training = np.concatenate([sample[fold_number != number], homologs])
        folds.append(
            make_fold(examples, training=training, tested=tested, divergence=divergence, residues=residues, rng=rng)
        )
    return folds


def make_fold(
    examples: Examples,
    training: Offsets,
    tested: Offsets,
    divergence: Divergence,
    residues: Bytes,
    rng: np.random.Generator,
) -> Fold:
    """The fold that learns from and tests the rows with these indices. Unrelated stretches come from `residues`."""
    cases = []
    for row in tested:
        codes = _without_stops(examples.sequences[row], examples.alphabet)
        pointers = examples.pointers[row]
        cases += close_cases(codes, pointers, residues, rng)
        cases.append(divergence.relative_of(codes, pointers))
    queries = [codes for codes, _ in cases]
    truth = np.array([pointers for _, pointers in cases])
    return Fold(examples.take(training), queries, truth)


def _group_close_rows(identity: Floats, close_identity: float) -> Offsets:
    """A group number for each row, by single linkage: the closest rows are joined first, while a group fits a fold."""
    rows = len(identity)
    group = np.arange(rows)
    size = np.ones(rows, np.int64)  # by group number
    max_size = max(2, rows // _FOLDS)
    first, second = np.nonzero(np.triu(identity > close_identity))
    closest_first = np.argsort(-identity[first, second], kind="stable")
    for start in range(0, len(closest_first), rows):
        # Most links come too late to join anything, and are dropped a batch at a time.
        batch = closest_first[start : start + rows]
        some, others = first[batch], second[batch]
        may_join = (group[some] != group[others]) & (size[group[some]] + size[group[others]] <= max_size)
        for i, j in zip(some[may_join].tolist(), others[may_join].tolist(), strict=True):
            kept, merged = group[i], group[j]
            if kept != merged and size[kept] + size[merged] <= max_size:
                group[group == merged] = kept
                size[kept] += size[merged]
    return group


def _assign_to_folds(group: Offsets, rng: np.random.Generator) -> Offsets:
    """A fold number for each row. Each group, largest first, goes to the fold that has the fewest rows so far."""
    size = np.bincount(group)
    shuffled = rng.permutation(np.unique(group))
    largest_first = shuffled[np.argsort(-size[shuffled], kind="stable")]
    fold_by_group = np.zeros(len(size), np.int64)
    rows_by_fold = np.zeros(_FOLDS)
    for number in largest_first:
        emptiest = rows_by_fold.argmin()
        fold_by_group[number] = emptiest
        rows_by_fold[emptiest] += size[number]
    return fold_by_group[group]


def _homologs_apart_from(examples: Examples, tested: Offsets, close_identity: float) -> Offsets:
    """The indices of the rows that are not from the seed, and are close to none of the tested rows."""
    homologs = np.arange(examples.seed_rows, len(examples))
    if not len(homologs):
        return homologs
    nearest = identities(examples.letters[tested], examples.letters[homologs], examples.residues).max(axis=0)
    apart: Offsets = homologs[nearest <= close_identity]
    return apart


def _without_stops(codes: Bytes, alphabet: Alphabet) -> Bytes:
    """The codes with X or N in place of each `*`: HMMER aborts on a sequence that it cannot match at all."""
    unknown_residue = alphabet.stop - 1
    return np.where(codes == alphabet.stop, unknown_residue, codes).astype(np.uint8)


def close_cases(codes: Bytes, pointers: Ints, residues: Bytes, rng: np.random.Generator) -> list[tuple[Bytes, Ints]]:
    """The codes and true pointers of a row in all CASES but "distant". Unrelated stretches come from `residues`."""

    def draw_unrelated(lengths: tuple[int, int]) -> Bytes:
        length = rng.integers(*lengths, endpoint=True)
        return residues[rng.integers(len(residues), size=length)]

    def draw_piece(shares: tuple[float, float], flank_lengths: tuple[int, int]) -> tuple[Bytes, Ints]:
        size = max(1, int(len(codes) * rng.uniform(*shares)))
        start = int(rng.integers(len(codes) - size, endpoint=True))
        left = draw_unrelated(flank_lengths)
        right = draw_unrelated(flank_lengths)
        return flanked_piece(codes, pointers, start=start, size=size, left=left, right=right)

    place = int(len(codes) * rng.uniform(*_INSERTION_PLACES))
    insertion = draw_unrelated(_INSERTION_LENGTHS)
    inserted = np.insert(codes, place, insertion), np.where(pointers > place, pointers + len(insertion), pointers)
    flanked = draw_piece(shares=(1, 1), flank_lengths=_FLANK_LENGTHS)
    fragment = draw_piece(shares=_FRAGMENT_SHARES, flank_lengths=(0, 0))
    partial = draw_piece(shares=_PARTIAL_SHARES, flank_lengths=_PARTIAL_FLANK_LENGTHS)
    return [(codes, pointers), flanked, fragment, partial, inserted]


def flanked_piece(codes: Bytes, pointers: Ints, start: int, size: int, left: Bytes, right: Bytes) -> tuple[Bytes, Ints]:
    """The codes and true pointers of `size` residues of a row, from the 0-based `start`, between two flanks."""
    is_in_piece = (pointers > start) & (pointers <= start + size)
    new_pointers = np.where(is_in_piece, pointers - start + len(left), 0)
    return np.concatenate([left, codes[start : start + size], right]), new_pointers
