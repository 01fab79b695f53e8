"""The parts that a model is learned from."""

import numpy as np
import pytest
from helpers.families import examples_of, plain_family, two_subfamilies
from numpy.testing import assert_allclose, assert_array_equal

import sceline
from sceline import ScelineError
from sceline._frozen import as_dict, replace
from sceline._notes import Notes
from sceline.align.engine import Engine
from sceline.formats.seeds.seed import read_seed
from sceline.formats.sequences.any_format import read_batches
from sceline.formats.wuss import annotated_pairs
from sceline.learn.anchored.base_pairs import base_pair_scores
from sceline.learn.anchored.chain import _step_counts, learn_chain
from sceline.learn.anchored.patterns import _leading_axes, principal_components
from sceline.learn.anchored.recipe import NO_PAIRS
from sceline.learn.anchored.structure import find_helices
from sceline.learn.examples import seed_examples
from sceline.learn.validation.divergence import Divergence
from sceline.learn.validation.folds import make_folds
from sceline.learn.validation.pp_calibration import pooled_calibration
from sceline.learn.validation.pp_evidence import Evidence, evidence_from_paths
from sceline.learn.validation.trials import Trial
from sceline.learn.weights import identities, row_weights
from sceline.model.alphabet import RNA
from sceline.model.hamiltonian import DD, DI, DM, II, MD, MI, MM
from sceline.scores.constants import NUCLEIC, PROTEIN


def test_close_relatives_share_their_weight():
    weights = row_weights(np.array([[0] * 10, [0] * 10, [2] * 10], np.uint8), 4)
    assert_allclose(weights, [0.5, 0.5, 1], atol=1e-6)


def test_steps_are_counted_between_the_outer_matches_and_become_probabilities(tmp_path):
    examples = examples_of(["gg-CgggG--aUA-"], tmp_path, RNA)
    expected = np.zeros((7, 7))
    for column, step, times in (1, MI, 1), (1, II, 2), (2, MD, 1), (3, DD, 1), (4, DI, 1), (5, MM, 1):
        expected[column, step] = times
    assert_allclose(_step_counts(examples), expected)

    chain = learn_chain(examples, NUCLEIC.chain)
    steps = np.exp(chain.transitions)
    steps[:, [MI, DI]] /= 1 - steps[:, [II]]
    assert_allclose([steps[:, [MM, MD, MI]].sum(axis=1), steps[:, [DM, DD, DI]].sum(axis=1)], 1, atol=1e-5)
    assert_allclose(np.exp(chain.fields[:, :-1]) @ RNA.background, 1, atol=1e-5)
    assert chain.begin[1, 0] > chain.begin[2, 0] and chain.end[6, 0] > chain.end[5, 0]


def test_our_own_alignments_count_less_for_gaps_and_those_of_nucleotides_not_at_all(tmp_path):
    seed = examples_of(plain_family(20), tmp_path)
    others = examples_of([row[:5] + "--" + row[7:] for row in plain_family(400, seed=1)], tmp_path)
    both = seed.plus(others.sequences, others.pointers)
    assert both.step_weights == pytest.approx(both.weights * ([1] * 20 + [0.3] * 400))
    assert learn_chain(both, PROTEIN.chain).transitions[4, MD] > learn_chain(seed, PROTEIN.chain).transitions[4, MD]
    assert not replace(both, alphabet=RNA).step_weights[20:].any()
    assert not np.allclose(learn_chain(both, PROTEIN.chain).fields, learn_chain(seed, PROTEIN.chain).fields, atol=0.05)
    assert both.weights[20:].sum() == pytest.approx(both.weights[:20].sum() + 50)


def test_ss_cons_with_pseudoknots_and_partners_in_insert_columns():
    pairs = annotated_pairs("<(A.[)>a,]{}", [0, 1, 2, 4, 5, 6, 7, 9, 10])
    assert sorted(pairs) == [(0, 5), (1, 4), (2, 6), (3, 7)]
    for structure, place in ("<<.>", 1), ("<.>)", 4), ("<A>", 2):
        with pytest.raises(ScelineError, match=f"column {place} "):
            annotated_pairs(structure, range(len(structure)))


def test_helices_are_found_without_the_structure(example):
    seed = read_seed(example / "seed.sto")
    columns = np.flatnonzero([mark == "x" for mark in seed.reference])
    examples, truth = seed_examples(seed, columns), np.int32(annotated_pairs(seed.structure, columns.tolist()))
    for known in NO_PAIRS, truth[:3]:
        assert sorted(find_helices(examples, known, NUCLEIC.base_pairs).tolist()) == sorted(truth.tolist())


def test_crossing_helices_are_found_and_random_columns_have_none(tmp_path):
    bases = np.random.default_rng(0).integers(4, size=(60, 50))
    knot = [(2 + k, 27 - k) for k in range(5)] + [(12 + k, 45 - k) for k in range(5)]
    for pairs in [], knot:
        for i, j in pairs:
            bases[:, j] = 3 - bases[:, i]
        examples = examples_of(["".join("ACGU"[base] for base in row) for row in bases], tmp_path)
        assert sorted(map(tuple, find_helices(examples, NO_PAIRS, NUCLEIC.base_pairs).tolist())) == pairs


def test_a_conserved_base_pair_favours_pairs_that_the_seed_never_shows(tmp_path):
    (fields,), (block,) = base_pair_scores(
        examples_of(["GAAAAC"] * 3, tmp_path, RNA), np.array([[0, 5]]), NUCLEIC.base_pairs
    )
    total = fields[0][:, None] + fields[1] + block[:4, :4]
    a, c, g, u = range(4)
    assert total[g, c] > total[a, u] > total[a, c] + 1.5


def test_the_leading_axes_are_the_singular_vectors():
    rng = np.random.default_rng(0)
    rows = (rng.normal(size=(80, 200)) * np.append([30, 20, 10], np.ones(197))).astype(np.float32)
    axes, variances = _leading_axes(rows, 3)
    _, sizes, exact = np.linalg.svd(rows)
    assert_allclose(variances, sizes[:3] ** 2, rtol=1e-3)
    assert_allclose(abs(exact[:3] @ axes), np.eye(3), atol=1e-2)


def test_the_first_pattern_tells_subfamilies_apart(tmp_path):
    rows = two_subfamilies(100)
    examples = examples_of(rows, tmp_path)
    pattern = principal_components(examples, 1, PROTEIN.couplings).patterns(1.0, 1.0)[:, :, 0]
    overlaps = pattern[np.arange(examples.length), examples.letters].sum(axis=1)
    assert len({(overlap > 0) == (row[12] == "-") for overlap, row in zip(overlaps, rows, strict=True)}) == 1


def test_close_relatives_stay_in_one_fold_and_queries_carry_their_truth(tmp_path):
    founders = plain_family(20, rate=0.7)
    examples = examples_of([row[:-1] + last for row in founders for last in "ACD"], tmp_path)
    homologs = examples_of(founders, tmp_path)
    folds = make_folds(examples.plus(homologs.sequences, homologs.pointers), NO_PAIRS)
    assert sum(len(fold.queries) for fold in folds) == 6 * 60
    for fold in folds:
        letters = np.array([np.append([20], q)[p] for q, p in zip(fold.queries, fold.truth, strict=True)], np.uint8)
        whole, flanked, fragment, partial, inserted, distant = (letters[case::6] for case in range(6))
        assert identities(whole, fold.training.letters, 20).max() < 0.8 and len(fold.training) > 48
        assert_array_equal(whole, flanked)
        assert_array_equal(whole, inserted)
        assert 2 / 20 < np.mean(distant == whole) < 0.7  # chance would keep 1 in 20
        for piece in fragment, partial:
            assert ((piece == whole) | (piece == 20)).all() and (piece != whole).any(axis=1).all()


def test_a_distant_relative_of_an_rna_has_indels_and_keeps_its_base_pairs(example):
    seed = read_seed(example / "seed.sto")
    columns = np.flatnonzero([mark == "x" for mark in seed.reference])
    examples, annotated = seed_examples(seed, columns), np.int32(annotated_pairs(seed.structure, tuple(columns)))

    def paired_share(letters):
        return np.isin(5 * letters[:, annotated[:, 0]] + letters[:, annotated[:, 1]], [3, 7, 11, 13, 15, 17]).mean()

    for known in annotated, NO_PAIRS:  # without SS_cons, the pairs are found
        divergence = Divergence(examples, known)
        rows = zip(examples.sequences, examples.pointers, strict=True)
        relatives = [divergence.relative_of(codes, pointers) for codes, pointers in rows]
        letters = np.array([np.append([4], codes)[pointers] for codes, pointers in relatives])
        assert all((np.diff(pointers[pointers > 0]) > 0).all() for _, pointers in relatives)
        assert 0.5 < np.mean(letters == examples.letters) < 0.8
        assert paired_share(letters) > paired_share(examples.letters) - 0.1
        changes = [len(codes) - len(own) for (codes, _), own in zip(relatives, examples.sequences, strict=True)]
        assert min(changes) < 0 < max(changes)


def calibrated(evidence, calibration):
    slope, offset, by_fit = np.array(calibration).reshape(2, 3).T[:, 1 - evidence.matched]
    return 1 / (1 + np.exp(-slope * evidence.odds - offset - by_fit * evidence.fit))


def test_the_engine_applies_the_calibration_to_the_evidence_that_it_was_fitted_on(rna_model, example):
    model = sceline.load(rna_model)._model
    records = next(read_batches(example / "sequences.fa", model.alphabet, Notes()))
    plain, found = (Engine(model, "full beam", calibrated=flag).align(records) for flag in (False, True))
    evidence = evidence_from_paths(plain, np.asarray(records.offsets))
    membership = np.repeat(plain.membership, records.lengths())
    expected = calibrated(evidence, model.inference.calibration) * np.where(evidence.matched, membership, 1)
    posteriors = np.asarray(found.posteriors)
    assert abs(posteriors - expected).max() < 1e-4 < 0.02 < abs(posteriors - plain.posteriors).max()


def test_calibration_corrects_overconfidence():
    rng = np.random.default_rng(0)
    evidence = Evidence(rng.random(400_000) < 0.5, rng.uniform(-3, 4, 400_000), rng.random(400_000))
    chance = 1 / (1 + np.exp(-np.where(evidence.matched, 0.5 * evidence.odds - 0.4, evidence.odds)))
    fitted = pooled_calibration([Trial(None, evidence, rng.random(400_000) < chance)], PROTEIN.calibration)
    assert abs(calibrated(evidence, tuple(as_dict(fitted).values())) - chance).max() < 0.04
    assert abs(calibrated(evidence, tuple(as_dict(PROTEIN.calibration).values())) - chance).max() > 0.15
