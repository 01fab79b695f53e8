"""What must hold for any model, sequence and β."""

import threading

import numpy as np
import pytest
from helpers.random_models import (
    KINDS,
    align,
    random_chain,
    random_codes,
    random_hamiltonian,
    with_random_ends,
    workspace,
)
from numpy.testing import assert_allclose, assert_array_equal
from reference.enumeration import score
from reference.sce import is_valid

from sceline._frozen import replace
from sceline.model.alphabet import AMINO, DNA, RNA
from sceline.model.hamiltonian import MAX_SCORE, Chain, Couplings, Hamiltonian, as_scores


def assert_sound(paths, sequences):
    assert np.isfinite(paths.free_entropy).all() and np.isfinite(paths.energy).all()
    assert ((paths.posteriors >= 0) & (paths.posteriors <= 1)).all()
    for pointers, codes in zip(paths.pointers, sequences, strict=True):
        assert is_valid(pointers, len(codes))


@pytest.mark.parametrize("seed", range(150))
def test_every_result_is_a_valid_path_with_its_own_energy(seed):
    rng = np.random.default_rng(seed)
    alphabet, scale = [AMINO, RNA, DNA][seed % 3], rng.choice([0, 1e-3, 1, 3, 100, MAX_SCORE / 300])
    coupling, method = rng.choice([0.1, 3, 1e4]), rng.choice(["sce", "sce", "meanfield", "chain"])
    hamiltonian = random_hamiltonian(rng, rng.choice(KINDS), rng.integers(1, 16), alphabet, coupling, scale)
    hamiltonian = with_random_ends(rng, hamiltonian) if seed % 2 else hamiltonian
    sequences = [random_codes(rng, length, alphabet) for length in rng.integers(1, 30, 4)]
    space = workspace(
        hamiltonian, alphabet, rng.choice([0, 1e-6, 0.5, 1, 50, 1e5, 1e300], rng.integers(1, 4)),
        beam=rng.choice([0.01, 4, 15]), decoder=rng.choice(["viterbi", "mea"]), method=method,
        exact=rng.random() < 0.2, max_iterations=8,
    )  # fmt: skip
    paths = align(space, *sequences)
    assert_sound(paths, sequences)
    for pointers, codes, energy in zip(paths.pointers, sequences, paths.energy, strict=True):
        expected = -score(hamiltonian, codes, pointers, long_range=method != "chain")
        assert energy == pytest.approx(expected, abs=1e-4 * (1 + scale + coupling))


def conserved_model(rng, length):
    consensus = random_codes(rng, length, RNA)
    fields = np.pad(np.where(np.arange(4) == consensus[:, None], 1.3, -3), ((0, 0), (0, 1)))
    steps = np.tile([0, -4, -4, -1, -1, -5, -0.3], (length - 1, 1))
    ends = np.full((length, 2), -8)
    pairs = np.array([(i, length - 1 - i) for i in range(0, length // 3, 7)], np.int32)
    blocks = np.pad(0.3 * rng.normal(size=(len(pairs), 4, 4)), ((0, 0), (0, 1), (0, 1)))
    chain = Chain(*map(as_scores, (fields, steps, ends, ends)))
    return Hamiltonian(chain, Couplings(pairs, as_scores(blocks))), consensus


@pytest.mark.parametrize("beta", [1, 1e4])
def test_a_long_model_finds_the_better_of_two_distant_pieces(beta):
    """Each piece outscores the other by thousands of nats in its own columns: no shared scale holds both."""
    hamiltonian, consensus = conserved_model(np.random.default_rng(0), 3000)
    codes = np.concatenate([consensus[1400:], consensus[:1400]])
    paths = align(workspace(hamiltonian, RNA, [beta]), codes)
    assert_sound(paths, [codes])
    assert paths.pointers[0].tolist() == [0] * 1400 + list(range(1, 1601))


def test_a_very_long_sequence_then_a_short_one():
    rng = np.random.default_rng(1)
    hamiltonian, consensus = conserved_model(rng, 60)
    codes = np.concatenate([random_codes(rng, 400_000, RNA), consensus, random_codes(rng, 999, RNA)])
    space = workspace(hamiltonian, RNA)
    assert align(space, codes).pointers[0].tolist() == list(range(400_001, 400_061))
    assert align(space, consensus).pointers[0].tolist() == list(range(1, 61))


def test_the_number_of_paths_may_be_far_beyond_a_double():
    length, residues = 3000, 200
    flat = Hamiltonian(random_chain(np.random.default_rng(0), length, 5, scale=0), Couplings.none(5))
    # Forbidding insertions and flanks leaves the choice of columns alone.
    flat.chain.transitions[:, [2, 5]] = flat.chain.begin[:, 1] = flat.chain.end[:, 1] = -1000
    paths = align(workspace(flat, RNA), np.zeros(residues))
    ways = np.log(np.arange(length - residues + 1, length + 1)).sum() - np.log(np.arange(1, residues + 1)).sum()
    assert ways > np.log(np.finfo(float).max)
    assert paths.free_entropy[0] == pytest.approx(ways, rel=1e-5)


def test_endless_ties_fall_back_to_one_path():
    flat = Hamiltonian(random_chain(np.random.default_rng(0), 40, 5, scale=0), Couplings.none(5))
    space, codes = workspace(flat, RNA), np.zeros(3000)
    assert_sound(align(space, codes), [codes])
    assert len(space.snapshot()["source"]) == 40


def test_a_stop_is_never_matched_and_a_sequence_without_residues_has_no_path():
    hamiltonian, consensus = conserved_model(np.random.default_rng(2), 20)
    broken = np.insert(consensus, [10, 20], RNA.stop)
    paths = align(workspace(hamiltonian, RNA), np.zeros(0), np.full(3, RNA.stop), broken)
    assert paths.pointers.tolist() == [[0] * 20, [0] * 20, [*range(1, 11), *range(12, 22)]]
    assert paths.free_entropy[:2].tolist() == [-np.inf] * 2


def test_an_ambiguous_letter_has_the_mean_field_of_its_residues_and_no_couplings():
    hamiltonian, consensus = conserved_model(np.random.default_rng(3), 20)
    uncoupled = replace(hamiltonian, couplings=Couplings.none(5))
    unknown = np.concatenate([consensus[:5], [RNA.symbols.index("N")], consensus[6:]])
    paths = align(workspace(uncoupled, RNA), consensus, unknown)
    assert paths.energy[1] - paths.energy[0] == pytest.approx(1.3 - (1.3 - 9) / 4, abs=1e-4)
    blocks = np.ones((1, 5, 5), np.float32)
    coupled = replace(hamiltonian, couplings=Couplings(np.array([[5, 12]], np.int32), blocks))
    assert_allclose(align(workspace(coupled, RNA), consensus, unknown).energy, paths.energy - [1, 0], atol=1e-4)


def test_a_reused_workspace_gives_the_results_of_a_new_one():
    rng = np.random.default_rng(4)
    hamiltonian = with_random_ends(rng, random_hamiltonian(rng, "patterned", 12, RNA))
    sequences = [random_codes(rng, length, RNA) for length in (3, 60, 5, 200, 12, 1)]
    together = align(workspace(hamiltonian, RNA), *sequences)
    alone = [align(workspace(hamiltonian, RNA), codes) for codes in sequences]
    for name, values in vars(together).items():
        assert_array_equal(values, np.concatenate([getattr(paths, name) for paths in alone]))


def test_pruning_between_iterations_shrinks_the_lattice_and_keeps_the_result():
    rng = np.random.default_rng(5)
    hamiltonian, consensus = conserved_model(rng, 30)
    codes = np.delete(consensus, [7, 8])
    spaces = [workspace(hamiltonian, RNA, beam=30, prune_below=threshold, tolerance=1e-3) for threshold in (0, 1e-5)]
    whole, pruned = (align(space, codes) for space in spaces)
    assert len(spaces[1].snapshot()["source"]) < len(spaces[0].snapshot()["source"]) / 2
    assert_array_equal(whole.pointers, pruned.pointers)
    assert_allclose(whole.posteriors, pruned.posteriors, atol=1e-3)
    assert_allclose(whole.free_entropy, pruned.free_entropy, atol=1e-3)


def test_damping_rises_until_an_oscillation_settles_and_failure_is_flagged():
    rng = np.random.default_rng(6)
    hamiltonian = random_hamiltonian(rng, "paper", 10, RNA, coupling=1.5)
    rescued = 0
    for codes in [random_codes(rng, 14, RNA) for _ in range(30)]:
        space = workspace(hamiltonian, RNA, method="meanfield", exact=True)
        paths = align(space, codes)
        if paths.converged[0] and space.snapshot()["damping"] > 0.3:
            rescued += 1
            hurried = align(workspace(hamiltonian, RNA, method="meanfield", exact=True, max_iterations=2), codes)
            assert not hurried.converged[0] and hurried.iterations[0] == 2
    assert rescued


@pytest.mark.parametrize(("codes", "offsets"), [([0, 4], [0, 2]), ([99], [0, 1]), ([0], [0, 2]), ([0], [])])
def test_bad_codes_and_offsets_are_refused(codes, offsets):
    space = workspace(conserved_model(np.random.default_rng(0), 5)[0], RNA)
    with pytest.raises(ValueError, match=r"code|offsets"):
        space.align(np.array(codes, np.uint8), np.array(offsets, np.int64))


def test_another_thread_runs_during_a_batch_and_can_cancel_it():
    rng = np.random.default_rng(7)
    space = workspace(random_hamiltonian(rng, "paper", 30, RNA), RNA, exact=True)
    canceller = threading.Timer(0.1, space.cancel)
    canceller.start()
    with pytest.raises(InterruptedError):
        align(space, *[random_codes(rng, 60, RNA)] * 2000)
    canceller.join()
