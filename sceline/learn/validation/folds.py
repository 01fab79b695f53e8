"""Held-out rows of a seed, to be aligned in each of six forms."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Floats, Ints, Offsets
from ...model.alphabet import Alphabet
from ..examples import Examples
from ..weights import identities
from .divergence import Divergence

CASES = ("whole", "flanked", "fragment", "partial", "inserted", "distant")
# How much each counts in a choice. The last three are rarer, and their errors far noisier.
CASE_WEIGHTS = 4.0, 1.5, 2.0, 1.0, 0.4, 0.5
USUAL_CASES = range(3)  # the others also take twice as long to align
LEAST_ROWS = 8

_FOLDS = 5
# Rows are close relatives above this identity, or above that of the typical row to its nearest other.
_ALWAYS_CLOSE = 0.8
_MOST_GROUPED_ROWS = 2500
# The rows that are aligned, over all folds, have about this many columns in total.
_TESTED_COLUMNS = 15_000
_LEAST_TESTED_ROWS = 20
_MOST_TESTED_ROWS = 180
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
    truth: Ints  # pointers, per query

    def only(self, cases: range) -> "Fold":
        """With each row in only these of the CASES."""
        kept = [number for number in range(len(self.queries)) if number % len(CASES) in cases]
        return Fold(self.training, [self.queries[number] for number in kept], self.truth[kept])


def make_folds(examples: Examples, annotated: Ints, rows: int | None = None) -> list[Fold]:
    """Split the examples, keeping close relatives together, and test up to `rows` of them in all.

    Only seed rows are held out, since the alignment of the others is our own guess. A sample stands for a deep seed.
    `annotated` is the base pairs of the seed's SS_cons line.
    """
    rng = np.random.default_rng(0)
    chosen = np.sort(rng.permutation(examples.seed_rows)[:_MOST_GROUPED_ROWS])
    letters = examples.letters[chosen]
    identity = identities(letters, letters, examples.residues)
    np.fill_diagonal(identity, 0)
    close = min(float(np.median(identity.max(axis=1))), _ALWAYS_CLOSE)
    group = _groups(identity, close)
    group_size = np.bincount(group)[group]
    number_of = _deal(group, rng)
    affordable = np.clip(_TESTED_COLUMNS // examples.length, _LEAST_TESTED_ROWS, _MOST_TESTED_ROWS)
    tested_rows = min(rows or affordable, affordable) // _FOLDS
    others = np.arange(examples.seed_rows, len(examples))
    residues = np.concatenate([examples.sequences[row] for row in chosen])
    residues = residues[residues != examples.alphabet.stop]
    divergence = Divergence(examples, annotated)

    folds = []
    for fold in np.unique(number_of):
        held = np.flatnonzero(number_of == fold)
        # A large group of relatives should not stand for the whole family.
        chance = 1 / group_size[held]
        tested = chosen[rng.choice(held, min(len(held), tested_rows), replace=False, p=chance / chance.sum())]
        training = chosen[number_of != fold]
        if len(others):
            nearest = identities(examples.letters[tested], examples.letters[others], examples.residues).max(axis=0)
            training = np.sort(np.concatenate([training, others[nearest <= close]]))
        folds.append(fold_of(examples, training, tested, divergence, residues, rng))
    return folds


def fold_of(
    examples: Examples,
    training: Offsets,
    tested: Offsets,
    divergence: Divergence,
    residues: Bytes,
    rng: np.random.Generator,
) -> Fold:
    """Of the rows with these indices. Unrelated stretches are drawn from `residues`."""
    cases = []
    for row in tested:
        codes, pointers = _without_stops(examples.sequences[row], examples.alphabet), examples.pointers[row]
        cases += [*close_cases(codes, pointers, residues, rng), divergence.relative_of(codes, pointers)]
    queries, truth = [codes for codes, _ in cases], np.array([pointers for _, pointers in cases])
    return Fold(examples.take(training), queries, truth)


def _groups(identity: Floats, close: float) -> Offsets:
    """Single linkage of rows that are closer than `close`, closest first, into groups that fit a fold."""
    rows = len(identity)
    group, size = np.arange(rows), np.ones(rows, np.int64)
    first, second = np.nonzero(np.triu(identity > close))
    order = np.argsort(-identity[first, second], kind="stable")
    largest = max(2, rows // _FOLDS)
    for start in range(0, len(order), rows):
        # Most links come too late to join anything, and are dropped a batch at a time.
        some, others = first[order[start : start + rows]], second[order[start : start + rows]]
        may_join = (group[some] != group[others]) & (size[group[some]] + size[group[others]] <= largest)
        for i, j in zip(some[may_join].tolist(), others[may_join].tolist(), strict=True):
            kept, merged = group[i], group[j]
            if kept != merged and size[kept] + size[merged] <= largest:
                group[group == merged] = kept
                size[kept] += size[merged]
    return group


def _deal(group: Offsets, rng: np.random.Generator) -> Offsets:
    """Each group, largest first, goes to the emptiest fold."""
    size, shuffled = np.bincount(group), rng.permutation(np.unique(group))
    number_of, load = np.zeros(len(size), np.int64), np.zeros(_FOLDS)
    for label in shuffled[np.argsort(-size[shuffled], kind="stable")]:
        number_of[label] = load.argmin()
        load[number_of[label]] += size[label]
    return number_of[group]


def _without_stops(codes: Bytes, alphabet: Alphabet) -> Bytes:
    """With the code of an unknown residue for each `*`: HMMER aborts on a sequence that it cannot match at all."""
    return np.where(codes == alphabet.stop, alphabet.stop - 1, codes).astype(np.uint8)


def close_cases(codes: Bytes, pointers: Ints, residues: Bytes, rng: np.random.Generator) -> list[tuple[Bytes, Ints]]:
    """The codes and true pointers of a row in the first five CASES. Unrelated stretches are drawn from `residues`."""

    def unrelated(lengths: tuple[int, int]) -> Bytes:
        return residues[rng.integers(len(residues), size=rng.integers(*lengths, endpoint=True))]

    def piece(shares: tuple[float, float], flank_lengths: tuple[int, int]) -> tuple[Bytes, Ints]:
        size = max(1, int(len(codes) * rng.uniform(*shares)))
        start = int(rng.integers(len(codes) - size, endpoint=True))
        left, right = unrelated(flank_lengths), unrelated(flank_lengths)
        return flanked_piece(codes, pointers, start, size, left, right)

    place, insertion = int(len(codes) * rng.uniform(*_INSERTION_PLACES)), unrelated(_INSERTION_LENGTHS)
    return [
        (codes, pointers),
        piece((1, 1), _FLANK_LENGTHS),
        piece(_FRAGMENT_SHARES, (0, 0)),
        piece(_PARTIAL_SHARES, _PARTIAL_FLANK_LENGTHS),
        (np.insert(codes, place, insertion), np.where(pointers > place, pointers + len(insertion), pointers)),
    ]


def flanked_piece(codes: Bytes, pointers: Ints, start: int, size: int, left: Bytes, right: Bytes) -> tuple[Bytes, Ints]:
    """The codes and true pointers of `size` residues of a row, from the 0-based `start`, between two flanks."""
    inside = (pointers > start) & (pointers <= start + size)
    return np.concatenate([left, codes[start : start + size], right]), (pointers - start + len(left)) * inside
