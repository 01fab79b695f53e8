"""Decoders, sampling, thermodynamics and the ε coupling, against enumeration and the paper's words."""

from collections import Counter

import numpy as np
import pytest
from helpers.random_models import KINDS, align, in_numpy, random_codes, random_hamiltonian, workspace
from numpy.testing import assert_allclose
from reference import sce as reference
from reference.enumeration import Ensemble, score

from sceline._frozen import replace
from sceline.model.alphabet import AMINO, RNA

TIGHT = {"exact": True, "tolerance": 1e-6, "max_iterations": 500, "thermodynamics": True}


def problem(kind, seed, L=4, N=5, coupling=0.1):
    rng = np.random.default_rng(seed)
    return random_hamiltonian(rng, kind, L, RNA, coupling), random_codes(rng, N, RNA)


def nucleation(single, N):
    states, seed = reference.states(N), single.max(axis=1).argmax()
    path = {seed: states[single[seed].argmax()]}
    for i in [*range(seed + 1, len(single)), *range(seed - 1, -1, -1)]:
        fits = [reference.chi_sr(*((path[i - 1], y) if i > seed else (y, path[i + 1])), N) for y in states]
        path[i] = states[(single[i] * fits).argmax()]
    return [path[i] for i in range(len(single))]


@pytest.mark.parametrize("kind", KINDS)
def test_nucleation_and_the_per_column_maxima(kind):
    outcomes = Counter()
    for seed in range(40):
        hamiltonian, codes = problem(kind, seed, 6, 7)
        single = reference.propagate(reference.pose(hamiltonian, codes), 0.7).single
        found = {
            decoder: align(workspace(hamiltonian, RNA, [0.7], decoder=decoder, method="chain", exact=True), codes)
            for decoder in ("nucleation", "marginal", "viterbi")
        }
        assert reference.path_of(found["nucleation"].pointers[0], 7) == nucleation(single, 7)
        maxima = [reference.states(7)[index] for index in single.argmax(axis=1)]
        is_path = all(reference.chi_sr(y, z, 7) for y, z in zip(maxima, maxima[1:], strict=False))  # noqa: RUF007
        assert found["marginal"].fell_back[0] != is_path
        expected = maxima if is_path else reference.path_of(found["viterbi"].pointers[0], 7)
        assert reference.path_of(found["marginal"].pointers[0], 7) == expected
        outcomes[is_path] += 1
    assert min(outcomes[True], outcomes[False]) > 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "coupling"), [("chain", 0.5), ("sce", 0.01)])
def test_samples_come_as_often_as_enumeration_says(kind, method, coupling):
    hamiltonian, codes = problem(kind, 1, coupling=coupling)
    ensemble, count = Ensemble(hamiltonian, codes, 0.6, method == "sce"), 100_000
    space = workspace(hamiltonian, RNA, [0.6], method=method, **TIGHT)
    align(space, codes)
    pointers, _, energies = space.sample(np.random.default_rng(0).random((count, 4)))
    seen, expected = Counter(map(tuple, pointers.tolist())), count * ensemble.probabilities
    observed = np.array([seen[tuple(row)] for row in ensemble.pointers.tolist()])
    assert observed.sum() == count
    assert (abs(observed - expected) < 4 * np.sqrt(expected) + 0.01 * expected + 2).all()
    assert_allclose(
        -np.asarray(energies[:50]),
        [score(hamiltonian, codes, row, method == "sce") for row in pointers[:50]],
        atol=1e-4,
    )


def test_sampling_takes_the_extreme_numbers_and_a_pruned_lattice():
    rng = np.random.default_rng(0)
    hamiltonian, codes = random_hamiltonian(rng, "paper", 20, AMINO, 0.2, scale=2), random_codes(rng, 30, AMINO)
    space = workspace(hamiltonian, AMINO)
    with pytest.raises(ValueError, match="aligned sequence"):
        space.sample(np.zeros((1, 20)))
    align(space, codes)
    uniforms = rng.choice([0, 0.5, 1 - 1e-16], (200, 20))
    assert all(reference.is_valid(row, 30) for row in space.sample(uniforms)[0])


def thermodynamic_errors(hamiltonian, codes, beta, method):
    ensemble = Ensemble(hamiltonian, codes, beta, method != "chain")
    paths = align(workspace(hamiltonian, RNA, [beta], method=method, **TIGHT), codes)
    assert_allclose(paths.entropy, paths.free_entropy + beta * paths.internal_energy, atol=1e-4)
    p = ensemble.probabilities
    return abs(paths.internal_energy[0] + p @ ensemble.scores), abs(paths.entropy[0] + p @ np.log(p))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("beta", [0.0, 0.5, 2.0])
def test_energy_and_entropy_are_exact_on_the_chain_and_close_with_small_couplings(kind, beta):
    assert max(thermodynamic_errors(*problem(kind, 2, coupling=0.5), beta, "chain")) < 1e-4
    assert max(thermodynamic_errors(*problem(kind, 2, coupling=0.02), beta, "sce")) < 5e-3
    assert max(thermodynamic_errors(*problem(kind, 2, coupling=0.02), beta, "meanfield")) < 0.1


def test_the_entropy_vanishes_at_a_huge_beta():
    hamiltonian, codes = problem("anchored", 3)
    paths = align(workspace(hamiltonian, RNA, [1e7], method="chain", **TIGHT), codes)
    assert paths.entropy[0] < 1e-6
    assert_allclose(paths.internal_energy, paths.energy, atol=1e-5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("epsilon", [0.3, 1.0, 5.0])
def test_the_epsilon_coupling_charges_each_shared_state(seed, epsilon):
    hamiltonian, codes = problem("paper", seed, 5, 4)
    ensemble = Ensemble(hamiltonian, codes, 1.0, long_range=False)
    ground = ensemble.scores.argmax()
    scores = ensemble.scores - epsilon * (ensemble.paths == ensemble.paths[ground]).sum(axis=1)
    space = workspace(hamiltonian, RNA, method="chain", **TIGHT)
    space.repel(ensemble.pointers[ground].astype(np.int32), epsilon)
    paths = align(space, codes)
    found = ensemble.pointers.tolist().index(paths.pointers[0].tolist())
    assert_allclose([scores[found], -paths.energy[0]], [scores.max(), ensemble.scores[found]], atol=1e-4)
    assert_allclose(paths.free_entropy, np.logaddexp.reduce(scores), atol=1e-4)


def test_the_gauge_of_the_iteration_changes_no_energy_and_no_fixed_point():
    hamiltonian, codes = problem("paper", 0)
    centred = in_numpy(hamiltonian.with_centred_couplings())
    assert abs(centred.chain.fields - hamiltonian.chain.fields).max() > 0.05
    assert_allclose(Ensemble(centred, codes, 1).scores, Ensemble(hamiltonian, codes, 1).scores, atol=1e-5)
    results = [align(workspace(replace(each, guide=None), RNA, **TIGHT), codes) for each in (hamiltonian, centred)]
    assert_allclose(*(paths.posteriors for paths in results), atol=1e-4)
