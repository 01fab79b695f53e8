"""The kernels of `sceline msa` against their twins."""

import itertools
import pickle

import numpy as np
import pytest
from helpers.vectors import forcing
from reference.pairs import (
    averaged_matches,
    base_pair_probabilities,
    common_length,
    heaviest_sum,
    match_posteriors,
    match_table,
    related_score,
    words_of,
)

from sceline.formats.records import as_records
from sceline.model.alphabet import AMINO, DNA, RNA
from sceline.seedless.pairs._band import Band
from sceline.seedless.pairs._folding import pair_probabilities
from sceline.seedless.pairs._pair_hmm import PairHMM, PreparedSequences
from sceline.seedless.pairs._stretches import related
from sceline.seedless.pairs._subsequences import common_lengths, shared_words
from sceline.seedless.pairs.folding import MAX_FOLDED_BASES, pairing_shares
from sceline.seedless.pairs.likeness import likeness
from sceline.seedless.pairs.pair_comparison import Comparison
from sceline.seedless.pairs.pair_scores import chance_score, pair_scores
from sceline.seedless.pairs.preparation import offsets_of, prepare_sequences
from sceline.seedless.progressive._chains import heaviest_chain
from sceline.seedless.progressive._consistency import Links
from sceline.seedless.progressive._matches import Matches, column_weights, renumber
from sceline.seedless.progressive.comparisons import Comparisons
from sceline.seedless.progressive.guide_tree import guide_tree
from sceline.seedless.progressive.merging import Merger
from sceline.seedless.progressive.partners import pairs_across_breaks

GAPS, ENDS = np.float32([[0.03, 0.6, 0.01, 0.9, 0.02]]), np.float32([[1, 0.05, 0.02, 0.01]])


def random_sequences(rng, lengths, kinds):
    return [rng.integers(kinds, size=length, dtype=np.uint8) for length in lengths]


def mutant(rng, codes, rate, kinds):
    return np.where(rng.random(len(codes)) < rate, rng.integers(kinds, size=len(codes)), codes).astype(np.uint8)


def no_band(kinds):
    """Nothing scores, so there is no anchor."""
    return Band(np.zeros((kinds + 1, kinds + 1), np.float32), 10**9)


def as_table(places, probabilities, shape):
    table = np.zeros(shape)
    table[tuple(places.T)] = probabilities
    return table


@pytest.mark.parametrize("portable", [False, True])
def test_common_lengths(portable):
    rng = np.random.default_rng(0)
    some = random_sequences(rng, [0, 1, 62, 63, 64, 127, 200], 5)
    others = [*random_sequences(rng, [0, 3, 130], 5), some[-1]]
    expected = [[common_length(one, other, 4) for other in others] for one in some]
    with forcing(portable):
        assert common_lengths(as_records(some), as_records(others), 4).tolist() == expected


@pytest.mark.parametrize(("kinds", "size"), [(4, 3), (20, 1)])
def test_shared_words(kinds, size):
    rng = np.random.default_rng(0)
    some, others = random_sequences(rng, range(35), kinds + 1), random_sequences(rng, [0, 2, 3, 90], kinds + 1)
    own, theirs = ([words_of(codes, kinds, size) for codes in group] for group in (some, others))
    shared, different, places = shared_words(as_records(some), as_records(others), kinds, size)
    assert shared.tolist() == [[sum(word in one for word in other) for other in theirs] for one in own]
    assert (different.tolist(), places.tolist()) == ([len(set(one)) for one in own], list(map(len, theirs)))


@pytest.mark.parametrize(
    ("kinds", "sharpness", "profiles", "has_context"),
    [(4, 1, 0, False), (4, 1, 0, True), (4, 1, 2, True), (20, 1, 1, False), (20, 1, 2, False), (20, 1.6, 0, False)],
)
def test_pair_posteriors(kinds, sharpness, profiles, has_context):
    """With the sharpest odds, the weight of all paths is beyond the range of floats."""
    rng = np.random.default_rng(kinds)
    [query] = random_sequences(rng, [45], kinds + 1)
    sequences = [
        query,
        np.delete(query, range(9, 14)),
        query[20:],
        np.tile(query[:20], 2),
        np.append(query[30:], query),
    ]
    sequences += random_sequences(rng, [1, 2, 7, 8, 9, 30], kinds)
    codes, offsets = np.concatenate(sequences), offsets_of(sequences)
    matrix = np.exp(sharpness * (2 * np.eye(kinds) - 0.5)).astype(np.float32)
    openness = rng.uniform(0.3, 2, len(codes)).astype(np.float32)
    context = rng.uniform(-0.4, 0.4, (len(codes), 4)).astype(np.float32) if has_context else None
    shares = (0.7 * np.eye(kinds)[codes % kinds] + 0.3 * rng.dirichlet([1] * kinds, len(codes))).astype(np.float32)
    queries, targets = (
        PreparedSequences(codes, offsets, openness, shares if profiles > k else None, context) for k in (1, 0)
    )

    odds = np.pad(matrix, (0, 1), constant_values=1)[np.ix_(codes, codes)]
    if profiles:
        odds = shares @ matrix @ shares.T if profiles == 2 else np.vstack([matrix @ shares.T, odds[0] * 0 + 1])[codes]
    if has_context:
        odds = odds * (1 + context @ context.T)
    usual = PairHMM(matrix[None], GAPS, ENDS, no_band(kinds), 0.01, 0.1)
    with forcing(portable=True):
        portable = PairHMM(matrix[None], GAPS, ENDS, no_band(kinds), 0.01, 0.1)
    for one, other in [*((0, k) for k in range(len(sequences))), (4, 0), (5, 0)]:
        cells = slice(offsets[one], offsets[one + 1]), slice(offsets[other], offsets[other + 1])
        expected, expected_score = match_posteriors(odds[cells], np.outer(openness, openness)[cells], GAPS[0], ENDS[0])
        found = usual.compare(queries, one, targets, other)
        places, probabilities, score, expected_correct = (
            found.places,
            found.probabilities,
            found.score,
            found.expected_correct,
        )
        assert probabilities == pytest.approx(expected[tuple(places.T)], abs=1e-4)
        assert places.tolist() == sorted(places.tolist()) and expected_correct == pytest.approx(
            probabilities @ probabilities, 1e-4
        )
        expected[tuple(places.T)] = 0
        assert expected.max() < 0.0101 and score == pytest.approx(expected_score, abs=1e-3)
        twin = portable.compare(pickle.loads(pickle.dumps(queries)), one, targets, other)
        assert (probabilities.tobytes(), score) == (twin.probabilities.tobytes(), twin.score)
    assert sharpness == 1 or usual.compare(queries, 0, targets, 0).score > np.log(np.finfo(np.float32).max)


@pytest.mark.parametrize(("alphabet", "rate"), [(DNA, 0.03), (DNA, 0.2), (AMINO, 0.1), (AMINO, 0.5)])
@pytest.mark.parametrize("seed", range(3))
def test_the_band_changes_little_and_saves_much(alphabet, rate, seed):
    rng, kinds = np.random.default_rng(seed), alphabet.gap
    one, insert = random_sequences(rng, [700, 25], kinds)
    other = mutant(rng, np.concatenate([one[30:200], one[203:400], insert, one[400:640], one[660:]]), rate, kinds)
    scores, side = pair_scores(alphabet, profiles=0), prepare_sequences([one, other], alphabet)
    level = slice(10, 11)
    bands = Band(scores.anchor_scores, 10**9), no_band(kinds)
    hmms = (PairHMM(scores.odds[level], scores.gaps[level], scores.ends[level], band, 0.01, 0.1) for band in bands)
    comparisons = [hmm.compare(side, 0, side, 1) for hmm in hmms]
    banded, whole = (as_table(each.places, each.probabilities, (len(one), len(other))) for each in comparisons)
    assert abs(banded - whole).sum() < 0.02 * whole.sum()
    first, stop = bands[0].of(one, other)
    assert (stop - first).sum() < 0.15 * whole.size and min(np.diff(first).min(), np.diff(stop).min()) >= 0
    assert bands[0].identity == pytest.approx(1 - rate * (1 - 1 / kinds), abs=0.12)


def test_a_band_without_anchors_keeps_to_its_cells_and_stays_connected():
    one, other = random_sequences(np.random.default_rng(0), [3000, 9000], 4)
    first, stop = Band(pair_scores(DNA, profiles=0).anchor_scores, 500_000).of(one, other)
    assert (stop - first).sum() < 550_000 and (first[0], stop[-1]) == (0, 9000) and (first[1:] < stop[:-1]).all()


@pytest.mark.parametrize("kind", ["deletion", "insertion", "replaced", "two copies", "read"])
def test_weights_beyond_the_range_of_floats_lose_no_match(kind):
    left, middle, right, junk = random_sequences(np.random.default_rng(1), [2000, 6000, 2000, 5000], 4)
    one, other, expected = {
        "deletion": ([left, middle, right], [left, right], 4000),
        "insertion": ([left, right], [left, middle, right], 4000),
        "replaced": ([left, middle, right], [left, junk, right], 4000),
        "two copies": ([left, junk, left], [left], 2000),
        "read": ([left, middle, right], [middle[3000:3100]], 100),
    }[kind]
    side = prepare_sequences([np.concatenate(one), np.concatenate(other)], DNA)
    found = pair_scores(DNA, profiles=0).pair_hmm().compare(side, 0, side, 1)
    probabilities, score = found.probabilities, found.score
    assert (probabilities > 0.9).sum() == pytest.approx(expected, abs=40) and 0.8 * expected < score < 1.4 * expected


@pytest.mark.parametrize("alphabet", [AMINO, RNA, DNA])
@pytest.mark.parametrize("length", [40, 300, 1500])
def test_unrelated_sequences_seldom_beat_chance(alphabet, length):
    rng, background = np.random.default_rng(5), np.asarray(alphabet.background)
    sequences = [rng.choice(alphabet.gap, length, p=background).astype(np.uint8) for _ in range(20)]
    side, hmm = (
        prepare_sequences([*sequences, mutant(rng, sequences[-1], 0.25, alphabet.gap)], alphabet),
        pair_scores(alphabet, 0),
    )
    *unrelated, relative = (hmm.pair_hmm().compare(side, k, side, k + 1).score for k in range(20))
    assert max(unrelated) < chance_score(length) < relative


@pytest.mark.parametrize("seed", range(5))
def test_related_stretches(seed):
    gains = np.random.default_rng(seed).normal(0.5, 5, 11).astype(np.float32)
    best = max(itertools.product([False, True], repeat=len(gains)), key=lambda marks: related_score(gains, 0.2, marks))
    assert related(gains, 0.2).tolist() == list(best)


def test_the_score_gains_along_what_is_related():
    rng = np.random.default_rng(0)
    shared, *flanks = random_sequences(rng, [100] * 5, 20)
    side = prepare_sequences(
        [np.concatenate([flanks[k], mutant(rng, shared, 0.15, 20), flanks[k + 2]]) for k in (0, 1)], AMINO
    )
    found = pair_scores(AMINO, profiles=0).pair_hmm().compare(side, 0, side, 1)
    assert found.places[found.is_related, 0][[0, -1]] == pytest.approx([100, 199], abs=12) and 1 < found.gain < 2


@pytest.mark.parametrize("seed", range(3))
def test_base_pair_probabilities(seed):
    rng = np.random.default_rng(seed)
    codes, stacks, ends = rng.integers(5, size=15, dtype=np.uint8), rng.uniform(0, 9, (5,) * 4), rng.random((5, 5))
    ends[ends < 0.4] = 0
    expected = base_pair_probabilities(codes.tolist(), stacks, ends, 0.3, 0.9)
    assert pair_probabilities(codes, stacks, ends, 0.3, 0.9, 0.5) == pytest.approx(expected, abs=1e-6)
    assert expected.sum() > 0.5


@pytest.mark.parametrize("letters", ["G" * 248 + "AAAA" + "C" * 248, "GC" * 250, "A" * 500, "N" * 500])
def test_the_longest_folded_rna_stays_in_range(letters):
    shares = pairing_shares(np.frombuffer(letters.encode().translate(RNA.encoding), np.uint8))
    assert len(letters) == MAX_FOLDED_BASES and shares.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert (shares[:, 2].mean() < 0.1) == ("G" in letters)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (14, 23), (0, 3)])
def test_the_heaviest_chain(shape):
    rng, count = np.random.default_rng(1), shape[0] * shape[1]
    rows, columns = (rng.integers(max(size, 1), size=count, dtype=np.int32) for size in shape)
    gains, (by_row, by_column) = rng.random(count, np.float32), (rng.random(size, np.float32) for size in shape)
    table = -np.outer(by_row, by_column)
    np.add.at(table, (rows, columns), gains)
    cells = heaviest_chain(rows, columns, gains, by_row, by_column)
    assert (np.diff(cells, axis=0) > 0).all() and table[tuple(cells.T)].sum() == pytest.approx(
        heaviest_sum(table), 1e-5
    )


@pytest.fixture
def matched():
    """The arguments of Matches for five sequences, and an alignment of them."""
    rng, lengths = np.random.default_rng(2), [6, 9, 4, 8, 7]
    pairs = np.array([pair[:: rng.choice([1, -1])] for pair in itertools.combinations(range(5), 2)])
    places = [np.argwhere(rng.random((lengths[one], lengths[other])) < 0.2).astype(np.int32) for one, other in pairs]
    starts = np.cumsum([0, *map(len, places)])
    columns = np.concatenate([np.sort(rng.choice(12, length, False)) for length in lengths]).astype(np.int32)
    probabilities = rng.random(starts[-1], np.float32) / 3
    return (np.cumsum([0, *lengths]), pairs, starts, np.vstack(places).copy(), probabilities), columns


def test_borrowing_and_support(matched):
    (arguments, columns), rng = matched, np.random.default_rng(3)
    table, weights = rng.random((len(columns), 3), np.float32), rng.random((10, 2), np.float32)
    assert Matches(*arguments).sum_over_matches(table, weights) == pytest.approx(
        match_table(*arguments, weights) @ table, 1e-5
    )
    kept, present = Matches(*arguments).support(columns, weights)
    together, rows = np.equal.outer(columns, columns), np.repeat(range(5), np.diff(arguments[0]))
    partners = np.zeros((5, 5))
    partners[tuple(arguments[1].T)], partners[tuple(arguments[1].T[::-1])] = weights.T
    assert kept == pytest.approx((match_table(*arguments, weights) * together).sum(axis=1), 1e-5)
    assert present == pytest.approx((partners[np.ix_(rows, rows)] * together).sum(axis=1), 1e-5)


def test_matches_by_way_of_third_sequences(matched):
    arguments, _ = matched
    offsets, pairs = arguments[:2]
    table, spans = match_table(*arguments, np.ones((10, 2))), [slice(*ends) for ends in itertools.pairwise(offsets)]
    routes = {tuple(pair[::step]): 2 * k + (step < 0) for k, pair in enumerate(pairs.tolist()) for step in (1, -1)}
    weights = np.float32([0.5, 2, 1])
    for number, (one, other) in enumerate(pairs.tolist()):
        thirds = sorted(set(range(5)) - {one, other})
        tables = [(table[spans[one], spans[third]], table[spans[third], spans[other]]) for third in thirds]
        expected = averaged_matches(table[spans[one], spans[other]], tables, weights)
        detours = np.array([(routes[one, third], routes[third, other]) for third in thirds])
        found = Links(Matches(*arguments)).averaged(number, detours, weights, 0.01)
        assert as_table(*found, expected.shape) == pytest.approx(np.where(expected > 0.01, expected, 0), abs=1e-6)


@pytest.mark.parametrize("clade", [[0], [1, 2, 4]])
def test_realigning_keeps_each_side_and_joins_them_best(matched, clade):
    arguments, columns = matched
    offsets, pairs, starts, places, probabilities = arguments
    spans = zip(starts, starts[1:], np.diff(offsets)[pairs].min(axis=1), strict=False)
    each = [Comparison(places[a:b], probabilities[a:b], None, 0, 0, 0.1 * shorter) for a, b, shorter in spans]
    merger = Merger(Comparisons(offsets, pairs, each), np.ones(5))
    merger.columns = found = columns.copy()
    merger.realign(clade, below=1)
    is_second = np.repeat(np.isin(range(5), clade), np.diff(offsets))
    for side in is_second, ~is_second:
        ranks = (np.unique(table[side], return_inverse=True)[1].tolist() for table in (found, columns))
        assert next(ranks) == next(ranks)
    across = match_table(*arguments, np.ones((10, 2)))[is_second][:, ~is_second]
    gains = np.eye(12)[columns[is_second]].T @ across @ np.eye(12)[columns[~is_second]]
    kept = (across * np.equal.outer(found[is_second], found[~is_second])).sum()
    assert kept == pytest.approx(heaviest_sum(gains), abs=0.01) and set(found) == set(range(found.max() + 1))


def test_the_kernels_refuse_what_does_not_fit(matched):
    (offsets, *rest), columns = matched
    matches, sides, ones = Matches(offsets, *rest), np.int8([0, 1, 1, 0, -1]), np.ones(10, np.float32)
    side, hmm = prepare_sequences([np.zeros(3, np.uint8)], DNA), pair_scores(DNA, profiles=0).pair_hmm()
    faults = (
        lambda: Matches(offsets // 2, *rest),
        lambda: matches.across(columns[1:], sides, ones),
        lambda: matches.support(columns[1:], np.ones((10, 2), np.float32)),
        lambda: column_weights(columns[::-1].copy(), offsets, sides, ones[:5]),
        lambda: renumber(columns[1:], offsets, sides, np.zeros((2, 12), np.int32)),
        lambda: Links(matches).averaged(0, np.array([[0, 0]]), ones[:1], 0.1),
        lambda: heaviest_chain(columns, columns, np.ones(len(columns), np.float32), ones, ones),
        lambda: hmm.compare(side, 0, side, 1),
        lambda: hmm.compare(
            side, 0, PreparedSequences(side.codes, side.offsets, ones[:3], np.ones((3, 20), np.float32)), 0
        ),
        lambda: PreparedSequences(np.zeros(3, np.uint8), np.array([0, 0, 3]), ones[:3]),
        lambda: shared_words(as_records([columns.view(np.uint8)]), as_records([]), 20, 9),
        lambda: pair_probabilities(np.zeros(3, np.uint8), np.ones((4,) * 4), np.ones((4, 4)), 1, 1, 1),
    )
    for fault in faults:
        with pytest.raises(ValueError):
            fault()


@pytest.mark.parametrize("alphabet", [AMINO, RNA])
@pytest.mark.parametrize("lengths", [(150, 200, 200, 300), (5000, 6000, 30_000, 200)])
def test_unrelated_sequences_have_no_likeness_and_a_part_has_all(alphabet, lengths):
    rng, background = np.random.default_rng(5), np.asarray(alphabet.background)
    sequences = [rng.choice(alphabet.gap, length, p=background).astype(np.uint8) for length in lengths]
    expected = np.eye(5)
    expected[2, 4] = expected[4, 2] = 1
    assert likeness([*sequences, sequences[2][40:140]], alphabet) == pytest.approx(expected, abs=0.15)


def test_close_relatives_form_a_clade_and_share_their_weight():
    tree = guide_tree(np.array([[1, 0.2, 0.9], [0.2, 1, 0.2], [0.9, 0.2, 1]]), np.ones((3, 3)))
    assert tree.clades() == [[0], [2], [0, 2]] and tree.weights[0] == tree.weights[2] < 0.7 * tree.weights[1]


def test_close_sequences_whose_inserts_lie_side_by_side_are_compared():
    columns, offsets = np.int32([0, 1, 2, 5, 0, 5, 0, 3, 4, 5]), np.array([0, 4, 6, 10])
    compared = np.array([[0, 1], [1, 2]])
    assert pairs_across_breaks(columns, offsets, compared, np.ones((3, 3))).tolist() == [[0, 2]]
    assert not len(pairs_across_breaks(columns, offsets, compared, np.eye(3)))
