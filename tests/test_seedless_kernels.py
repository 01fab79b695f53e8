"""The kernels of `sceline msa` against their twins."""

import itertools

import numpy as np
import pytest
from reference_pairs import common_length, heaviest_sum, match_posteriors, match_table

from sceline.formats.records import as_records
from sceline.learn.examples import no_examples
from sceline.model.alphabet import AMINO, RNA
from sceline.seedless._matches import Matches, heaviest_path
from sceline.seedless._pair_hmm import PairHMM
from sceline.seedless._subsequences import common_lengths
from sceline.seedless.likeness import clades, likeness
from sceline.seedless.match_columns import ColumnChange
from sceline.seedless.pair_scores import substitution_odds
from sceline.seedless.secondary_structure import structure_line

GAPS, ENDS = (0.03, 0.6, 0.01, 0.9), np.float32([1, 0.05, 0.02, 0.01])


def random_sequences(rng, lengths, kinds):
    return [rng.integers(kinds, size=length, dtype=np.uint8) for length in lengths]


@pytest.mark.parametrize("portable", [False, True])
def test_common_lengths(portable):
    rng = np.random.default_rng(0)
    some = random_sequences(rng, [0, 1, 62, 63, 64, 127, 200], 5)
    others = [*random_sequences(rng, [0, 3, 130], 5), some[-1]]
    expected = [[common_length(one, other, 4) for other in others] for one in some]
    assert common_lengths(as_records(some), as_records(others), 4, portable).tolist() == expected


@pytest.mark.parametrize(("kinds", "sharpness"), [(4, 1), (20, 1), (20, 3)])
def test_pair_posteriors(kinds, sharpness):
    """With the sharpest odds, the weight of all paths is far beyond the range of floats."""
    rng = np.random.default_rng(kinds)
    [query] = random_sequences(rng, [45], kinds + 1)
    targets = [query, np.delete(query, range(9, 14)), query[20:], np.tile(query[:25], 2), np.append(query[30:], query)]
    targets += random_sequences(rng, [1, 2, 7, 30, 50], kinds)
    tables = [np.exp(sharpness * (2 * np.eye(kinds + 1, kinds)[codes] - 0.5)).astype(np.float32) for codes in targets]
    arguments = np.vstack(tables), np.cumsum([0, *map(len, tables)]), GAPS, ENDS, 0.01
    found, portable = (PairHMM(*arguments, form).compare(query, range(len(targets))) for form in (False, True))
    for table, (places, probabilities, score), twin in zip(tables, found, portable, strict=True):
        expected, expected_score = match_posteriors(query, table, GAPS, ENDS)
        assert probabilities == pytest.approx(expected[tuple(places.T)], abs=1e-4)
        expected[tuple(places.T)] = 0
        assert expected.max() < 0.0101 and score == pytest.approx(expected_score, abs=1e-3)
        assert (probabilities.tobytes(), score) == (twin[1].tobytes(), twin[2])
    assert found[0][2] > 30 * sharpness


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (14, 23), (0, 3)])
def test_the_heaviest_path(shape):
    rng = np.random.default_rng(1)
    gains = (rng.random(shape) * (rng.random(shape) < 0.6)).astype(np.float32)
    cells = heaviest_path(gains)
    assert (np.diff(cells, axis=0) > 0).all() and gains[tuple(cells.T)].sum() == pytest.approx(heaviest_sum(gains))


@pytest.fixture
def matched():
    """The arguments of Matches for five sequences, and an alignment of them."""
    rng, lengths = np.random.default_rng(2), [6, 9, 4, 8, 7]
    pairs = np.array([pair[:: rng.choice([1, -1])] for pair in itertools.combinations(range(5), 2)])
    places = [np.argwhere(rng.random((lengths[one], lengths[other])) < 0.3).astype(np.uint16) for one, other in pairs]
    starts = np.cumsum([0, *map(len, places)])
    columns = np.concatenate([np.sort(rng.choice(12, length, False)) for length in lengths]).astype(np.int32)
    return (
        np.cumsum([0, *lengths]),
        pairs,
        starts,
        np.vstack(places).copy(),
        rng.random(starts[-1], np.float32),
    ), columns


def test_borrowing_and_support(matched):
    (arguments, columns), rng = matched, np.random.default_rng(3)
    table, weights = rng.random((len(columns), 3), np.float32), rng.random((10, 2), np.float32)
    assert Matches(*arguments).borrowed(table, weights) == pytest.approx(match_table(*arguments, weights) @ table, 1e-5)
    shared = match_table(*arguments, np.ones((10, 2))) * np.equal.outer(columns, columns)
    assert Matches(*arguments).support(columns) == pytest.approx(shared.sum(axis=1), 1e-5)


@pytest.mark.parametrize("sides", [[1, 0, 0, 0, 0], [0, 1, 1, 0, 1]])
def test_realigning_keeps_each_side_and_joins_them_best(matched, sides):
    (arguments, columns), weights = matched, np.random.default_rng(4).random(10, np.float32)
    found = Matches(*arguments).realigned(columns, np.uint8(sides), weights)
    is_second = np.repeat(sides, np.diff(arguments[0])) == 1
    for side in is_second, ~is_second:
        assert (
            np.unique(found[side], return_inverse=True)[1] == np.unique(columns[side], return_inverse=True)[1]
        ).all()
    across = match_table(*arguments, np.column_stack([weights, weights]))[is_second][:, ~is_second]
    gains = np.eye(12)[columns[is_second]].T @ across @ np.eye(12)[columns[~is_second]]
    kept = (across * np.equal.outer(found[is_second], found[~is_second])).sum()
    assert kept == pytest.approx(heaviest_sum(gains), abs=0.01) and set(found) == set(range(found.max() + 1))


def test_the_kernels_refuse_what_does_not_fit(matched):
    (offsets, *rest), columns = matched
    hmm = PairHMM(np.ones((3, 4), np.float32), np.array([0, 3]), GAPS, ENDS, 0.05)
    faults = (
        lambda: Matches(offsets // 2, *rest),
        lambda: Matches(offsets, *rest).realigned(columns, np.zeros(5, np.uint8), np.ones(10, np.float32)),
        lambda: Matches(offsets, *rest).support(columns[1:]),
        lambda: hmm.compare(np.zeros(2, np.uint8), [1]),
        lambda: hmm.compare(np.zeros(0, np.uint8), [0]),
    )
    for fault in faults:
        with pytest.raises(ValueError):
            fault()


@pytest.mark.parametrize("alphabet", [AMINO, RNA])
def test_unrelated_sequences_have_no_likeness_and_even_odds(alphabet):
    rng, background = np.random.default_rng(5), np.asarray(alphabet.background)
    sequences = [rng.choice(alphabet.gap, length, p=background).astype(np.uint8) for length in (150, 200, 200, 300)]
    assert likeness(sequences, alphabet) == pytest.approx(np.eye(4), abs=0.12)
    odds = substitution_odds(alphabet, 1.3)
    assert odds @ background == pytest.approx(1, 1e-3) and (odds.diagonal() > 1.5).all()


def test_close_relatives_form_a_clade_and_share_their_weight():
    groups, weights = clades(np.array([[1, 0.2, 0.9], [0.2, 1, 0.2], [0.9, 0.2, 1]]))
    assert groups == [[0], [2], [0, 2]] and weights[0] == weights[2] < 0.6 * weights[1]


def test_crossing_base_pairs_get_letters():
    assert structure_line(np.array([[0, 4], [1, 3], [2, 6]]), 8) == "<<A>>:a:"


def test_columns_are_added_for_common_insertions_and_dropped_when_empty():
    pointers = np.int32([[1, 0, 2, 3], [1, 0, 4, 5], [2, 0, 4, 5], [0, 0, 3, 4]])
    sequences = random_sequences(np.random.default_rng(6), [3, 5, 5, 4], 20)
    change = ColumnChange.for_rows(no_examples(AMINO, 4, "").plus(sequences, pointers))
    assert change.applied(pointers).tolist() == [[1, 0, 0, 2, 3], [1, 2, 3, 4, 5], [2, 0, 3, 4, 5], [0, 0, 0, 3, 4]]
