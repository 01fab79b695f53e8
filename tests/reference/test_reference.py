"""Enumeration of all paths proves the reference."""

from itertools import pairwise, product

import numpy as np
import pytest
from helpers.random_models import KINDS, random_codes, random_hamiltonian, with_random_distant
from numpy.testing import assert_allclose
from reference import sce as reference
from reference.enumeration import Ensemble, alignments, score

from sceline._frozen import replace
from sceline.model.alphabet import AMINO, RNA
from sceline.model.hamiltonian import Couplings, Hamiltonian
from sceline.model.potts import potts_chain

BETA = 0.8
# The two sides add the same float32 terms, a few of them in float32 and in another order.
ROUNDING = {"atol": 2e-6, "rtol": 0}


@pytest.fixture(params=product(KINDS, [(1, 3, RNA), (4, 1, RNA), (5, 4, RNA), (4, 6, AMINO)]), ids=str)
def case(request):
    kind, (L, N, alphabet) = request.param
    rng = np.random.default_rng([L, N])
    hamiltonian, codes = random_hamiltonian(rng, kind, L, alphabet), random_codes(rng, N, alphabet)
    problem = reference.pose(hamiltonian, codes)
    return problem, reference.propagate(problem, BETA), Ensemble(hamiltonian, codes, BETA, long_range=False)


def test_the_ordering_constraints_admit_exactly_the_alignments():
    L, N = 4, 3
    allowed = {
        path
        for path in product(reference.states(N), repeat=L)
        if reference.chi_in(path[0], N)
        and reference.chi_end(path[-1], N)
        and all(reference.chi_sr(*step, N) for step in pairwise(path))
    }
    assert allowed == {tuple(reference.path_of(pointers, N)) for pointers in alignments(L, N)}


def test_the_papers_costs_become_the_same_score_as_a_chain():
    rng, L, N = np.random.default_rng(0), 5, 6
    H, (opening, extension), inner, outer = rng.normal(size=(L, 5)), rng.random((2, L)), 0.7, 0.2
    hamiltonian = Hamiltonian(potts_chain(H, opening, extension, inner, outer), Couplings.none(5))
    codes = random_codes(rng, N, RNA)
    for pointers in alignments(L, N):
        path, energy = reference.path_of(pointers, N), 0
        for i, (x, n) in enumerate(path):
            energy -= H[i, codes[n - 1] if x else -1]
            if not x:
                energy += inner if 0 < n <= N else outer
            elif i and path[i - 1][1] and (skipped := n - path[i - 1][1] - 1):
                energy += opening[i] + extension[i] * (skipped - 1)
        assert score(hamiltonian, codes, pointers) == pytest.approx(-energy, abs=1e-5)


def test_marginals_and_z_of_the_chain(case):
    _, beliefs, ensemble = case
    assert_allclose(beliefs.free_entropy, ensemble.log_z, **ROUNDING)
    for i, single in enumerate(beliefs.single):
        assert_allclose(single, ensemble.marginal(i), **ROUNDING)
    for i, pair in enumerate(beliefs.pair):
        assert_allclose(pair, ensemble.joint(i, i + 1), **ROUNDING)


def test_f_and_g_are_conditional_means_of_the_couplings_that_cross(case):
    problem, beliefs, ensemble = case
    f, g = reference.sce_fields(problem, beliefs)
    paths, weights = ensemble.paths, ensemble.probabilities

    def mean_across(left, right, chosen):
        crossing = [(i, j) for i, j in problem.long if i <= left and j >= right]
        values = sum((problem.long[i, j][paths[:, i], paths[:, j]] for i, j in crossing), np.zeros(len(paths)))
        return np.average(values[chosen], weights=weights[chosen])

    for k in range(len(f)):
        for y in set(paths[:, k]):
            assert_allclose(f[k, y], -mean_across(k - 1, k + 1, paths[:, k] == y), **ROUNDING)
    for k in range(len(g)):
        for y, z in set(map(tuple, paths[:, k : k + 2])):
            assert_allclose(g[k, y, z], mean_across(k, k + 1, (paths[:, k : k + 2] == (y, z)).all(1)), **ROUNDING)


@pytest.mark.parametrize(("L", "N", "alphabet"), [(1, 3, RNA), (5, 4, RNA), (4, 6, AMINO)])
def test_the_decisions_on_ends_and_distance_are_weighted_means_over_all_paths(L, N, alphabet):
    rng, background = np.random.default_rng([L, N]), np.asarray(alphabet.background)
    model = with_random_distant(rng, random_hamiltonian(rng, "anchored", L, alphabet, pairs=[]), alphabet, None)
    codes, chain, hypothesis = random_codes(rng, N, alphabet), model.chain, model.distant
    own, distant = (Ensemble(each, codes, BETA) for each in (model, Hamiltonian(hypothesis.chain, model.couplings)))

    # Per path, sums over its matches.
    counts = np.bincount(codes, minlength=len(background)) + model.ends.background_weight * background
    is_match, letters = own.pointers > 0, codes[own.pointers - 1]
    composition = (np.log(counts / counts.sum() / background)[letters] * is_match).sum(axis=1)
    plain, sharp = (background * np.exp(power * chain.fields[:, :-1]) for power in (1, hypothesis.sharpness))
    sharpening = np.log(sharp / sharp.sum(axis=1, keepdims=True) * plain.sum(axis=1, keepdims=True) / plain)
    fit, matched = (sharpening[np.arange(L), letters] * is_match).sum(axis=1), is_match.sum(axis=1)
    spanned = np.array([np.ptp(np.flatnonzero(row)) + 1 for row in is_match])

    with_ends = (replace(model, chain=replace(chain, begin=begin, end=end)) for begin, end in model.ends.hypotheses)
    close = sum(np.exp(BETA * (Ensemble(each, codes, BETA).scores - composition)) for each in with_ends)
    close, far, weights = close / close.sum(), distant.probabilities, hypothesis.weights
    distant_score = distant.log_z - BETA * far @ (hypothesis.gain * spanned + composition)
    close_score = own.log_z + BETA * (chain.length_cost(N) - model.excess - close @ composition)
    others = weights.constant - weights.fit * close @ fit + weights.match * (far - close) @ matched
    others -= weights.flank * (N - far @ matched)
    share = 1 / (1 + np.exp(-weights.score * (distant_score - close_score) - BETA * others))
    own.probabilities = (1 - share) * close + share * far

    decided = reference.decide_ends(model, codes, background, BETA)
    beliefs, found_share = reference.decide_distance(model, codes, background, BETA, decided, own.log_z)
    assert_allclose(found_share, share, **ROUNDING)
    assert_allclose(beliefs.single, [own.marginal(i) for i in range(L)], **ROUNDING)
    for i, pair in enumerate(beliefs.pair):
        assert_allclose(pair, own.joint(i, i + 1), **ROUNDING)


def test_viterbi_finds_the_best_path_of_the_chain(case):
    _, beliefs, ensemble = case
    assert reference.viterbi(beliefs) == ensemble.paths[ensemble.scores.argmax()].tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("fields", "order"), [(reference.sce_fields, 2), (reference.mean_fields, 1)])
def test_the_error_of_the_free_entropy_is_second_order_for_sce_and_first_for_mean_field(kind, fields, order):
    rng = np.random.default_rng(5)
    pairs = [(i, j) for i in range(5) for j in range(i + 2, 5)]
    hamiltonian, codes = random_hamiltonian(rng, kind, 5, RNA, 1.0, pairs=pairs), random_codes(rng, 6, RNA)
    errors = []
    for size in 0.008, 0.004:
        couplings = replace(hamiltonian.couplings, blocks=size * hamiltonian.couplings.blocks)
        if couplings.patterns is not None:
            couplings = replace(couplings, patterns=size**0.5 * couplings.patterns)
        scaled = replace(hamiltonian, couplings=couplings)
        found = reference.solve(reference.pose(scaled, codes), 1.0, fields).free_entropy
        errors.append(found - Ensemble(scaled, codes, 1.0).log_z)
    assert errors[0] / errors[1] == pytest.approx(2**order, rel=0.15)
