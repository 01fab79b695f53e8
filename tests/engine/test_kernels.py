"""The reference proves the kernels, on both vector paths."""

from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from helpers.random_models import (
    KINDS,
    align,
    random_codes,
    random_hamiltonian,
    with_random_distant,
    with_random_ends,
    workspace,
)
from helpers.vectors import has_avx2
from numpy.testing import assert_allclose, assert_array_equal
from reference import sce as reference
from reference.enumeration import Ensemble, score

from sceline._frozen import replace
from sceline.model.alphabet import AMINO, DNA, RNA
from sceline.model.hamiltonian import Hamiltonian

# Lengths lie on both sides of the vector width, and slots on both sides of a block.
SHAPES = [(1, 1, RNA), (1, 9, DNA), (2, 7, RNA), (3, 1, AMINO), (6, 8, RNA), (9, 9, DNA), (7, 17, AMINO)]
SHAPES += [(14, 16, RNA), (5, 33, AMINO)]
# The kernels work in float32, and sum up to some hundred terms of order one.
CLOSE = {"atol": 3e-5, "rtol": 0}
FIELDS = {"sce": reference.sce_fields, "meanfield": reference.mean_fields}


@pytest.fixture(params=["portable", "avx2"])
def portable(request):
    if request.param == "avx2" and not has_avx2():
        pytest.skip("this machine has no AVX2")
    return request.param == "portable"


@pytest.fixture(params=product(KINDS, SHAPES), ids=lambda p: f"{p[0]}-{p[1][0]}x{p[1][1]}-{p[1][2].name}")
def case(request):
    kind, (L, N, alphabet) = request.param
    rng = np.random.default_rng([L, N])
    return random_hamiltonian(rng, kind, L, alphabet, coupling=0.1), alphabet, random_codes(rng, N, alphabet)


class View:
    """A snapshot of the workspace, with indices into the reference's arrays."""

    def __init__(self, space, N):
        self.found = found = space.snapshot()
        column, y = found["column"], found["matched"] * (N + 2) + found["pointer"]
        self.inner = found["source"] > 0
        source, target = found["source"][self.inner], found["target"][self.inner]
        self.states, self.edges = (column[1:], y[1:]), (column[source], y[source], y[target])

    def assert_marginals(self, beliefs):
        assert_allclose(self.found["state_probability"][1:], beliefs.single[self.states], **CLOSE)
        assert_allclose(self.found["edge_probability"][self.inner], beliefs.pair[self.edges], **CLOSE)


@pytest.mark.parametrize("beta", [0.0, 0.4, 2.0])
def test_the_chain(case, portable, beta):
    hamiltonian, alphabet, codes = case
    space = workspace(hamiltonian, alphabet, [beta], method="chain", exact=True, portable=portable)
    assert space.avx2 != portable
    paths, view = align(space, codes), View(space, len(codes))
    beliefs = reference.propagate(reference.pose(hamiltonian, codes), beta)
    assert len(view.edges[0]) == np.count_nonzero(beliefs.pair)
    view.assert_marginals(beliefs)
    assert_allclose(paths.free_entropy, beliefs.free_entropy, **CLOSE)
    assert_allclose(-paths.energy, score(hamiltonian, codes, paths.pointers[0], long_range=False), **CLOSE)
    if beta:
        best = np.array(reference.pointers_of(reference.viterbi(beliefs), len(codes)))
        assert_allclose(-paths.energy, score(hamiltonian, codes, best, long_range=False), **CLOSE)


@pytest.mark.parametrize("method", FIELDS)
def test_the_fields_and_damping_of_each_iteration(case, portable, method):
    hamiltonian, alphabet, codes = case
    problem = reference.pose(hamiltonian, codes)
    betas, damping = [0.5, 0.7, 0.9], 0.3
    settings = {"method": method, "exact": True, "portable": portable, "max_iterations": 0}
    space = workspace(hamiltonian, alphabet, betas, damping, **settings)
    paths, view = align(space, codes), View(space, len(codes))
    assert paths.iterations[0] == (2 if problem.long else 0)
    first = FIELDS[method](problem, reference.propagate(problem, betas[0]))
    f, g = FIELDS[method](problem, reference.propagate(problem, betas[1], *first))
    if problem.long:
        assert_allclose(view.found["f"][1:], f[view.states], **CLOSE)
        assert_allclose(view.found["g"][view.inner], g[view.edges], **CLOSE)
    mixed = [damping * old + (1 - damping) * new for old, new in zip(first, (f, g), strict=True)]
    view.assert_marginals(reference.propagate(problem, betas[2], *mixed))


@pytest.mark.parametrize("method", FIELDS)
def test_the_fixed_point(case, portable, method):
    hamiltonian, alphabet, codes = case
    space = workspace(hamiltonian, alphabet, method=method, exact=True, portable=portable, tolerance=5e-6)
    paths = align(space, codes)
    beliefs = reference.solve(reference.pose(hamiltonian, codes), 1.0, FIELDS[method])
    assert paths.converged[0]
    View(space, len(codes)).assert_marginals(beliefs)
    assert_allclose(paths.free_entropy, beliefs.free_entropy, **CLOSE)
    # Repeated letters can make two paths equally good, so compare their probabilities.
    found = [reference.states(len(codes)).index(y) for y in reference.path_of(paths.pointers[0], len(codes))]
    assert_allclose(*(reference.probability(beliefs, path) for path in (found, reference.viterbi(beliefs))), rtol=1e-4)
    assert_allclose(-paths.energy, score(hamiltonian, codes, paths.pointers[0]), **CLOSE)

    in_column = beliefs.single[:, len(codes) + 3 : -1]
    expected = 1 - in_column.sum(axis=0)
    for column in np.flatnonzero(paths.pointers[0]):
        expected[paths.pointers[0, column] - 1] = in_column[column, paths.pointers[0, column] - 1]
    assert_allclose(paths.posteriors, expected, **CLOSE)


@pytest.mark.parametrize("kind", ["anchored", "paper"])
@pytest.mark.parametrize("N", [10, 19])
@pytest.mark.parametrize("seed", range(4))
def test_the_beam_keeps_the_steps_of_exactly_the_paths_near_the_best(kind, seed, N, portable):
    rng, beam = np.random.default_rng(seed), 3.0
    hamiltonian, codes = random_hamiltonian(rng, kind, 4, AMINO, pairs=[]), random_codes(rng, N, AMINO)
    guide = hamiltonian.guide or hamiltonian.chain
    # On the guide's grid of 1/64, rounding cannot move a path across the edge of the beam.
    tables = {name: scores for name, scores in vars(guide).items() if isinstance(scores, np.ndarray)}
    guide = replace(guide, **{name: np.round(scores * 64) / 64 for name, scores in tables.items()})
    ensemble = Ensemble(replace(hamiltonian, chain=guide), codes, 1.0)
    near = ensemble.paths[ensemble.scores >= ensemble.scores.max() - beam]
    space = workspace(replace(hamiltonian, guide=guide), AMINO, beam=beam, portable=portable)
    align(space, codes)
    expected = {(column, *step) for path in near for column, step in enumerate(pairwise(path))}
    assert set(zip(*View(space, N).edges, strict=True)) == expected


def test_the_epsilon_term(case, portable):
    hamiltonian, alphabet, codes = case
    space = workspace(hamiltonian, alphabet, exact=True, portable=portable, tolerance=5e-6)
    ground, N = align(space, codes).pointers[0], len(codes)
    space.repel(ground, 0.7)
    path = [reference.states(N).index(y) for y in reference.path_of(ground, N)]
    beliefs = reference.solve(reference.repelled(reference.pose(hamiltonian, codes), path, 0.7), 1.0)
    assert_allclose(align(space, codes).free_entropy, beliefs.free_entropy, **CLOSE)
    View(space, N).assert_marginals(beliefs)


@pytest.mark.parametrize("hypotheses", [1, 3])
def test_the_decision_on_ends(case, portable, hypotheses):
    hamiltonian, alphabet, codes = case
    hamiltonian, beta = with_random_ends(np.random.default_rng(hypotheses), hamiltonian, hypotheses), 0.8
    space = workspace(hamiltonian, alphabet, [beta], exact=True, portable=portable, tolerance=5e-6)
    paths, problem = align(space, codes), reference.pose(hamiltonian, codes)
    beliefs = reference.solve(problem, beta)
    decided = reference.decide_ends(
        hamiltonian, codes, alphabet.background, beta, *reference.sce_fields(problem, beliefs)
    )
    View(space, len(codes)).assert_marginals(decided)
    assert_allclose(paths.free_entropy, beliefs.free_entropy, **CLOSE)
    assert_allclose(-paths.energy, score(hamiltonian, codes, paths.pointers[0]), **CLOSE)


@pytest.mark.parametrize(("kind", "unseen"), [(None, 0), ("patterned", 30), (None, 10**6)])
def test_the_decision_on_distance(case, portable, kind, unseen):
    hamiltonian, alphabet, codes = case
    hamiltonian, beta = with_random_distant(np.random.default_rng(3), hamiltonian, alphabet, kind), 0.8
    space = workspace(hamiltonian, alphabet, [beta], exact=True, portable=portable, tolerance=5e-6, decoder="mea")
    paths, problem = space.align(codes, np.array([0, len(codes)]), unseen), reference.pose(hamiltonian, codes)
    own = reference.solve(problem, beta)
    close = reference.decide_ends(hamiltonian, codes, alphabet.background, beta, *reference.sce_fields(problem, own))
    mixed, share = reference.decide_distance(
        hamiltonian, codes, alphabet.background, beta, close, own.free_entropy, unseen
    )
    view = View(space, len(codes))
    assert 0.01 < share < 0.99
    assert_allclose(view.found["distant_share"], share, **CLOSE)
    view.assert_marginals(mixed)
    assert_allclose(paths.free_entropy, own.free_entropy, **CLOSE)
    assert_allclose(-paths.energy[0], score(hamiltonian, codes, paths.pointers[0]), **CLOSE)


@pytest.mark.parametrize("seed", range(6))
def test_a_mixture_of_two_narrow_lattices_has_each_edge_of_either_once(seed):
    rng = np.random.default_rng(seed)
    hamiltonian = with_random_distant(rng, random_hamiltonian(rng, "anchored", 12, RNA), RNA, None, constant=2)
    codes, distant = random_codes(rng, 15, RNA), hamiltonian.distant

    def solved(model, beam):
        space = workspace(model, RNA, beam=beam)
        paths, view = align(space, codes), View(space, len(codes))
        return paths, view.found, list(zip(*view.edges, strict=True)), view.found["edge_probability"][view.inner]

    paths, found, edges, probabilities = solved(hamiltonian, 4)
    close_paths, _, *close = solved(replace(hamiltonian, distant=None), 4)
    *_, distant_edges, distant_probabilities = solved(Hamiltonian(distant.chain, distant.couplings), 2)
    share, expected = found["distant_share"], Counter()
    expected.update({edge: (1 - share) * p for edge, p in zip(*close, strict=True)})
    expected.update({edge: share * p for edge, p in zip(distant_edges, distant_probabilities, strict=True)})
    assert len(close[0]) < len(edges) == len(expected) and (np.diff(found["source"]) >= 0).all()
    assert_allclose(probabilities, [expected[edge] for edge in edges], **CLOSE)
    # Viterbi goes by the model's own scores alone.
    assert_array_equal(paths.pointers, close_paths.pointers)


def test_a_beam_widens_only_where_the_couplings_lead_away_from_the_chain():
    rng = np.random.default_rng(0)
    hamiltonian, widened = random_hamiltonian(rng, "anchored", 8, RNA, coupling=0.8), 0
    for codes in (random_codes(rng, 12, RNA) for _ in range(30)):
        narrow, wide, adaptive = (
            align(workspace(hamiltonian, RNA, **beam), codes).free_entropy[0]
            for beam in ({"beam": 3}, {"beam": 9}, {"beam": 3, "widening": 6, "widen_from": 2})
        )
        assert narrow != wide and adaptive in (narrow, wide)
        widened += adaptive == wide
    assert 5 < widened < 25


def test_small_moves_along_a_long_model_do_not_widen_its_beam():
    rng = np.random.default_rng(0)
    hamiltonian = random_hamiltonian(rng, "anchored", 600, RNA, pairs=[(i, i + 5) for i in range(0, 590, 10)])
    hamiltonian.chain.begin[1:] = hamiltonian.chain.end[:-1] = -1000
    codes = random_codes(rng, 600, RNA)

    def widens(widen_from):
        narrow, adaptive = (
            workspace(hamiltonian, RNA, beam=2, widening=more, widen_from=widen_from) for more in (0, 2)
        )
        return align(narrow, codes).free_entropy[0] != align(adaptive, codes).free_entropy[0]

    space = workspace(hamiltonian, RNA, beam=2, method="chain")
    best = -align(space, codes).energy[0]
    space = workspace(hamiltonian, RNA, beam=2)
    align(space, codes)
    paths = space.sample(rng.random((50, 600)))[0]
    shortfall = best - np.mean([score(hamiltonian, codes, path, long_range=False) for path in paths])
    assert widens(shortfall / 6) and not widens(shortfall / 2)


@pytest.mark.parametrize("seed", range(5))
def test_the_most_accurate_decoder_maximises_the_expected_number_of_right_columns(seed):
    rng = np.random.default_rng(seed)
    hamiltonian, codes = random_hamiltonian(rng, "anchored", 5, RNA), random_codes(rng, 5, RNA)
    ensemble = Ensemble(hamiltonian, codes, 1.0, long_range=False)
    paths = align(workspace(hamiltonian, RNA, decoder="mea", method="chain", exact=True), codes)

    def expected_right(pointers):
        return ensemble.probabilities @ (ensemble.pointers == pointers).sum(axis=1)

    assert_allclose(expected_right(paths.pointers[0]), max(map(expected_right, ensemble.pointers)), **CLOSE)


@pytest.mark.skipif(not has_avx2(), reason="this machine has no AVX2")
@pytest.mark.parametrize("alphabet", [AMINO, RNA], ids=lambda alphabet: alphabet.name)
def test_both_vector_paths_give_the_same_bits(alphabet):
    rng = np.random.default_rng(1)
    hamiltonian = with_random_distant(rng, random_hamiltonian(rng, "patterned", 25, alphabet, coupling=0.1), alphabet)
    every_code = np.delete(np.arange(alphabet.stop + 1), alphabet.gap)
    sequences = [rng.choice(every_code, length) for length in range(70)]
    plain, vector = (align(workspace(hamiltonian, alphabet, portable=flag), *sequences) for flag in (True, False))
    for name, values in vars(plain).items():
        assert_array_equal(values, getattr(vector, name))
